"""The package's shape: what it has released, its imports, and how it uses numba."""

import ast
import collections
import graphlib
import inspect
import pkgutil
import re
import subprocess
import sys
import tempfile
from operator import attrgetter
from pathlib import Path

import numba
import numpy as np
import pytest

import wfmor
from wfmor import _numba
from wfmor.offline.cut import Cut
from wfmor.offline.split import pieces
from wfmor.studies import synthetic

TESTS = Path(__file__).parent
PACKAGE = Path(wfmor.__file__).parent
TREES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): (
        ast.parse(path.read_text("utf-8"))
    )
    for path in PACKAGE.rglob("*.py")
}

#: What the released chapters and the API reference import. People have copied those cells.
RELEASED = {
    "wfmor": (
        "Case, ModelWarning, Recipe, ReducedModel, SolveError, System, Term, TrainingData, "
        "Trajectory, calibrate, fire, ignition, load, plots, preset, relative_error, "
        "separated_waves, shifted_pod, track_fronts, train, train_front"
    ),
    "wfmor.front.ensemble": "Ensemble",
    "wfmor.front.family": "FUELS",
    "wfmor.front.model": "FrontModel",
    "wfmor.models.shifts": "Shift",
    "wfmor.offline.cut": "Cut, cut, offline_error",
    "wfmor.offline.decomposition": "Decomposition",
    "wfmor.offline.pod": "leading_modes, modes_needed, pod_errors",
    "wfmor.offline.split": "partition, pieces",
    "wfmor.online.reference": "solve_reference",
    "wfmor.plane.case": "PlaneCase",
    "wfmor.plane.trajectory": "PlaneTrajectory",
    "wfmor.plots": (
        "BETA, COLOURS, LABELS, T, X, against_published, animation, arrival_map, benchmark, "
        "burning_strip, decomposition, fan_chart, finish, overview, panels, plane_map, "
        "profiles, slider, space_time, time_and_error"
    ),
    "wfmor.storage": "load_model",
    "wfmor.studies": "benchmark, comparison, paper, records, settings, synthetic",
    "wfmor.studies.applications": "calibration_trials",
    "wfmor.studies.baseline": "timed",
    "wfmor.studies.benchmark": "PAPERS_MEASURE, STUDIES, ablation, batch, methods, scaling",
    "wfmor.studies.calibration": "Calibration",
    "wfmor.studies.comparison": "compare",
    "wfmor.studies.forecast": "Forecast",
    "wfmor.studies.paper": (
        "ignition_offline, mode_mismatch, published_mode, time_and_error, wave_snapshots"
    ),
    "wfmor.studies.records": (
        "Markdown, column, fingerprint, published, remembered, table, where, write_csv"
    ),
    "wfmor.studies.scorecard": "IGNITION_STUDY, scorecard",
    "wfmor.studies.settings": (
        "grid_of, make_case, points_of, refuse_unknown, saved_model, train_recipe, training_for"
    ),
    "wfmor.studies.sweep": "paper_sweep",
    "wfmor.studies.synthetic": "curved_wave, pulse, spoilt",
}
#: What they read from the objects of the fixture ``released_objects``.
RELEASED_ATTRIBUTES = {
    "case": "cells duration dx fronts initial length name times x system.parameters system.react",
    "data": "case runs",
    "run": "arrival case fronts fuel parameters recipe states t temperature x",
    "reduced_run": "arrival fronts fuel parameters recipe states steps t temperature x",
    "errors": "fuel state temperature",
    "rom": (
        "case checked error follows_fronts late lifted ranges recipe switch_time tolerance training"
    ),
    "rom.late[0]": "tables.lattice.paths tables.points",
    "recipe": "early_modes modes resting_modes switch_time",
    "cut": "fronts t",
    "cut_field": "amplitudes modes",
    "piece": "adjoint front mean",
    "decomposition": (
        "boundary coefficients converged degree error iterations modes outliers paths repeats_end x"
    ),
    "calibration": (
        "covariance model noise observations.fronts observations.t on_edge parameters residuals "
        "uncertainty undetermined"
    ),
    "forecast": "fronts parameters t",
    "plane": "crs initial origin unit x y",
    "plane_run": "arrival duration fuel patches t temperature x y",
    "front": (
        "case coefficients error wind family.ages family.at family.modes family.motion "
        "family.slowest family.speeds"
    ),
    "front_run": "arrival full_seconds full_until handed_over patches temperature",
    "ensemble": "areas handed_over members",
}
#: The arguments and defaults of those functions and methods, one on each line.
RELEASED_SIGNATURES = (TESTS / "released_signatures.txt").read_text("utf-8").splitlines()

#: A module imports from its own layer and from earlier ones only.
LAYERS = [
    "checks cluster files lazy members progress threads",
    "_numba",
    "storage",
    "readers",
    "models",
    "online",
    "offline",
    "plane",
    "fires",
    "front",
    "loading",
    "studies",
    "plots",
    "cli __main__",
]
#: Modules of the same name are counterparts, which do the same job in these two packages.
COUNTERPARTS = {
    ("models", "plane"): "case diagnosis protocol solver solver_kernels trajectory",
    ("front", "plane"): "ensemble",
    ("front", "online"): "model solution",
    ("models", "readers"): "wind",
}


@pytest.mark.parametrize("module", RELEASED)
def test_released_imports_work(module):
    exec(f"from {module} import {RELEASED[module]}", space := {})
    assert set(RELEASED[module].split(", ")) <= set(space)


@pytest.fixture(scope="module")
def released_objects(small, small_data, small_rom):
    run = small_data.runs[0]
    reduced_run = small_rom.solve(beta=540)
    recipe = wfmor.preset("paper", small)
    cut = Cut(small_data, recipe, switch=recipe.switch_time)
    x, snapshots, paths, modes = synthetic.crossing_pulses()
    observed = synthetic.observed_fronts(small.solve(times=[100, 200, 300, 400]), 0.3, seed=0)
    calibration = wfmor.calibrate(small_rom, observed)
    plane = wfmor.ignition(length=(80, 80), duration=20)
    front = wfmor.load(TESTS / "formats/front-v2.npz")
    return {
        "case": small,
        "data": small_data,
        "run": run,
        "reduced_run": reduced_run,
        "errors": wfmor.relative_error(reduced_run, run),
        "rom": small_rom,
        "rom.late[0]": small_rom.late[0],
        "recipe": recipe,
        "cut": cut,
        "cut_field": cut.field(0, 2, 0),
        "piece": pieces(small_data, small_rom.recipe, small_rom.switch_time)[1],
        "decomposition": wfmor.shifted_pod(snapshots, x, paths, modes, "periodic"),
        "calibration": calibration,
        "forecast": calibration.forecast(members=10),
        "plane": plane,
        "plane_run": plane.solve(),
        "front": front,
        "front_run": front.solve(plane),
        "ensemble": front.ensemble(plane),
    }


@pytest.mark.parametrize("name", RELEASED_ATTRIBUTES)
def test_released_attributes_are_there(released_objects, name):
    attributes = RELEASED_ATTRIBUTES[name].split()
    assert len(attrgetter(*attributes)(released_objects[name])) == len(attributes)


@pytest.mark.parametrize("line", RELEASED_SIGNATURES, ids=lambda line: line.partition("(")[0])
def test_released_calls_keep_their_meaning(line):
    """Arguments may be added, with defaults, but none may move or change its default."""
    name, _, arguments = line.partition("(")
    arguments = arguments.replace("<factory>", "'<factory>'")  # a dataclass's default
    released = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters
    present = inspect.signature(pkgutil.resolve_name(name)).parameters
    for place, old in enumerate(released.values()):
        new = present[old.name]
        assert new.kind == old.kind
        shows_progress_by_itself = (old.name, new.default) == ("progress", None)
        assert str(new.default) == str(old.default) or shows_progress_by_itself
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(present).index(old.name) == place
    assert all(new.default is not new.empty for new in present.values() if new.name not in released)


def imports(node, for_types):
    """The package's modules that a tree imports, also inside functions."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING" and not for_types:
        return set()
    found = set()
    if isinstance(node, ast.ImportFrom) and node.module in TREES:
        parts = (f"{node.module}.{alias.name}" for alias in node.names)
        found = {part if part in TREES else node.module for part in parts}
    return found.union(*(imports(child, for_types) for child in ast.iter_child_nodes(node)))


def test_no_import_runs_in_a_circle():
    """Also not inside a function. Within a package, a class may be imported back as a type."""
    graph = {name: imports(tree, for_types=False) for name, tree in TREES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


def test_packages_import_one_way():
    """Also inside a function, and for type checks."""
    layer = {f"wfmor.{name}": k for k, names in enumerate(LAYERS) for name in names.split()}
    layer["wfmor"] = layer["wfmor.studies"]  # the top level names `calibrate`

    def layer_of(module):
        return layer[".".join(module.split(".")[:2])]

    upwards = [
        (name, imported)
        for name, tree in TREES.items()
        for imported in imports(tree, for_types=True)
        if layer_of(imported) > layer_of(name)
    ]
    assert not upwards


def test_the_core_that_the_manual_lists_knows_of_no_improvement():
    page = (TESTS.parent / "book/code.md").read_text("utf-8")
    steps = re.findall(r"(?m)^\| \d+\. .*? `(\w+)/(\w+)\.py` \| (.*?) \|", page)
    section = page.partition("## The improvements")[2].partition("\n## ")[0]
    improvements = {f"wfmor.offline.{name}" for name in re.findall(r"`(\w+)\.py`", section)}
    assert len(steps) == 10 and improvements and improvements <= TREES.keys()
    for number, (package, name, starts) in enumerate(steps, start=1):
        module = f"wfmor.{package}.{name}"
        assert ast.get_docstring(TREES[module]).startswith(f"Step {number} of the method")
        for start in re.findall(r"`(.*?)`", starts):
            assert pkgutil.resolve_name(f"{module}:{start}")
        assert not imports(TREES[module], for_types=True) & improvements


def test_the_strip_loads_neither_plane_front_readers_nor_studies():
    program = """
import sys, wfmor
wfmor.ignition(cells=300, length=100, times=[1]).solve().save("run.npz")
wfmor.load("run.npz")
print(*sys.modules)
print(wfmor.train_front, wfmor.calibrate, wfmor.plane.case.PlaneCase, wfmor.studies.forecast)
"""
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True)
    loaded = set(printed.splitlines()[0].split())
    assert "wfmor.offline.train" in loaded
    lazy = ("plane", "front", "readers", "studies", "plots", "cli")
    assert not loaded & {"matplotlib", *(f"wfmor.{package}" for package in lazy)}


def test_no_two_classes_share_a_name():
    names = collections.Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_modules_share_a_name_only_as_counterparts():
    homes = collections.defaultdict(list)
    for module in sorted(TREES.keys() - {"wfmor"}):
        *_, package, name = module.split(".")
        homes[name].append(package)
    shared = {name: tuple(packages) for name, packages in homes.items() if len(packages) > 1}
    assert shared == {name: pair for pair, names in COUNTERPARTS.items() for name in names.split()}


def test_kernels_take_no_anonymous_records():
    for name, tree in TREES.items():
        if name.endswith("_kernels"):
            arguments = (node for node in ast.walk(tree) if isinstance(node, ast.arg))
            assert not [
                a.arg for a in arguments if a.annotation and "tuple" in ast.unparse(a.annotation)
            ]


def test_a_helper_is_compiled_once_for_all_constants():
    helper = _numba.inner(lambda i: 2 * i)
    assert numba.njit(lambda i: helper(1) + helper(2) + helper(i))(3) == 12
    assert len(helper.signatures) == 1


def test_helpers_have_no_reference_counts_no_wrappers_and_no_machine_code():
    """These are private parts of numba, whose loss would only show as a slower model."""

    def holds(decorator):
        helper = decorator(lambda rows: rows[0, 0] + 2)
        helper._cache = numba.core.caching.NullCache()
        assert numba.njit(lambda rows: helper(rows))(np.ones((2, 3))) == 3
        (compiled,) = helper.overloads.values()
        has_wrapper = "cpython" in compiled.library.get_llvm_str()
        has_code = compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name) != 0
        has_c_wrapper = "cfunc." in compiled.library.get_llvm_str()
        return [compiled.target_context.enable_nrt, has_wrapper, has_code, has_c_wrapper]

    assert all(holds(numba.njit)) and not any(holds(_numba.inner))
    assert holds(_numba.kernel) == [True, True, True, False]
