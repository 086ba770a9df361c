"""The benchmark: the list of its studies, and the table that each one prints.

A study is a function that returns rows. Each call is one run on one machine, and compares only the
medians that it took itself. In the rows, ``lead`` is the speedup at equal error, and ``rival`` is
the coarse-grid baseline that it is measured against.
"""

from collections.abc import Callable
from typing import NamedTuple

from wfmor.studies import applications, equations_benchmark, front_benchmark, plane_benchmark
from wfmor.studies.ablation_benchmark import ablation
from wfmor.studies.landscape_benchmark import landscapes
from wfmor.studies.methods_benchmark import methods
from wfmor.studies.records import Row
from wfmor.studies.scaling_benchmark import batch, scaling


class Study(NamedTuple):
    """One study of the benchmark."""

    #: It takes the name of a case, unless the study is in ``WITHOUT_CASE``.
    run: Callable[..., list[Row]]
    #: The headings of its table, each with the template of its cells.
    columns: dict[str, str]


#: The columns for the paper's measure of time: an output every second, before lifting.
PAPERS_MEASURE = {
    "solve (s)": "{seconds:.2g}",
    "speedup over SciPy": "{speedup_baseline:.0f}",
    "speedup over full model": "{speedup_full:.3g}",
    "lifting (s)": "{lifting:.2g}",
    "lifting / np.ones": "{over_ones:.1f}",
    "over full model, with lifting": "{speedup_lifted:.1f}",
}
#: The studies that have their own problems.
WITHOUT_CASE = (
    "decomposition",
    "equations",
    "plane",
    "landscape",
    "front",
    "front-speed",
    "front-random",
)
#: Each study, by the name that ``wfmor benchmark --study`` takes.
STUDIES = {
    "methods": Study(
        methods,
        {
            "method": "{method}",
            "size": "{size}",
            "error": "{error:.1e}",
            "21 snapshots (s)": "{delivered:.2g}",
            "coarse-grid baseline": "{rival}",
            "speedup at equal error": "{lead:.0f}",
            **PAPERS_MEASURE,
        },
    ),
    "ablation": Study(
        ablation,
        {
            "change": "{change}",
            "unknowns": "{unknowns}",
            "worst error": "{error:.1e}",
            "solve (s)": "{seconds:.2g}",
        },
    ),
    "scaling": Study(
        scaling,
        {
            "grid": "{grid}",
            "unknowns": "{unknowns}",
            "error": "{error:.1e}",
            "full model": "{full:.2f} s (×{full_ratio:.1f})",
            "training": "{training:.1f} s",
            "memory in training": "{memory:.2f} GB (×{memory_ratio:.1f})",
            "reduced solve": "{reduced:.2g} s (×{reduced_ratio:.2f})",
        },
    ),
    "batch": Study(
        batch,
        {
            "cores": "{workers:.0f}",
            "members": "{members:.0f}",
            "time (s)": "{seconds:.2f}",
            "speedup": "{speedup:.2f}",
            "identical results": "{identical}",
        },
    ),
    "wind": Study(
        applications.wind,
        {
            "unknowns": "{unknowns}",
            "points": "{points:.0f}",
            "worst error": "{error:.1e}",
            "slowest solve (s)": "{seconds:.2g}",
            "speedup over SciPy": "{speedup:.0f}",
            "training (s)": "{training:.1f}",
        },
    ),
    "calibration": Study(
        applications.calibration,
        {
            "parameter": "{parameter}",
            "trials": "{trials:.0f}",
            "worst miss": "{error:.2g}",
            "coverage of 90 % intervals": "{coverage:.1%}",
            "one fit (s)": "{seconds:.2g}",
            "1000 members (s)": "{forecast:.2g}",
        },
    ),
    "plane": Study(
        plane_benchmark.plane,
        {
            "case": "{case}",
            "method": "{method}",
            "step (s)": "{step:.3f}",
            "error": "{error:.1e}",
            "time (s)": "{seconds:.3g}",
            "time / ours": "{ratio:.3g}",
            "time per cell and stage (ns)": "{nanoseconds:.2g}",
            "memory (GB/s)": "{bandwidth:.0f}",
        },
    ),
    "landscape": Study(
        landscapes,
        {
            "fire": "{fire}",
            "method": "{method}",
            "burnt (km²)": "{area:.3g}",
            "area error": "{error:.2%}",
            "time (s)": "{seconds:.3g}",
            "time per km² (s)": "{per_area:.2g}",
            "time / first row's": "{ratio:.3g}",
            "memory (MB)": "{memory:.0f}",
        },
    ),
    "front": Study(
        front_benchmark.accuracy,
        {
            "fire": "{fire}",
            "temperature error": "{error:.2%}",
            "area error": "{area:.2%}",
            "full model until (s)": "{full_until:.0f}",
        },
    ),
    "front-speed": Study(
        front_benchmark.speed,
        {
            "case": "{case}",
            "outputs": "{outputs}",
            "error": "{error:.2%}",
            "time (s)": "{seconds:.2g}",
            "speedup over full model": "{speedup:.3g}",
            "baseline's cells (m)": "{rival:.2f}",
            "speedup at equal error": "{lead:.2g}",
        },
    ),
    "front-random": Study(
        front_benchmark.random_fires,
        {
            "kind": "{kind}",
            "fires": "{fires:.0f}",
            "handed over": "{handed_over:.0%}",
            "median area error": "{area:.2%}",
            "worst area error": "{worst:.2%}",
            "wrong": "{wrong:.0f}",
            "speedup over full model": "{speedup:.1f}",
            "speedup with 21 snapshots": "{with_snapshots:.1f}",
        },
    ),
    "equations": Study(
        equations_benchmark.equations,
        {
            "problem": "{problem}",
            "unknowns": "{unknowns}",
            "worst error": "{error:.1e}",
            "training (s)": "{training:.1f}",
            "21 snapshots (s)": "{seconds:.2g}",
            "speedup over full model": "{speedup:.0f}",
        },
    ),
    "decomposition": Study(
        applications.decomposition,
        {
            "data": "{data}",
            "error": "{error:.1e}",
            "POD's error": "{pod_error:.2f}",
            "steps": "{steps:.0f}",
            "time (s)": "{seconds:.2g}",
        },
    ),
}
