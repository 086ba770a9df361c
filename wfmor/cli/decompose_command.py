"""The command ``decompose``."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import wfmor
from wfmor import checks
from wfmor.checks import FloatArray, even_spacing
from wfmor.cli import options as shared
from wfmor.models.shifts import BOUNDARIES
from wfmor.models.snapshots import repeats_its_end
from wfmor.models.tracking import SLOPES
from wfmor.offline.pod import pod_errors
from wfmor.readers import arrays
from wfmor.readers.columns import ALIASES
from wfmor.studies.settings import parse_number


def _companion(options: Namespace, found: arrays.Variables, name: str) -> tuple[Any, str]:
    """The grid or the paths, and their source: what the option names, or else its namesake."""
    source, ndims = getattr(options, name), (1,) if name == "x" else (1, 2)
    if source is None:
        known = [name, *(alias for alias, meant in ALIASES.items() if meant == name)]
        source = next(filter(found.named, known), None)
        if source is None:
            return None, ""
    if found.named(source) or not os.path.exists(source):
        variable = found.choose(source, ndims, f"--{name}, or name a file")
        return found.numbers(variable, *ndims), variable
    other = arrays.read_variables(source)
    variable = other.choose(name if other.named(name) else None, ndims, f"the name {name}")
    return other.numbers(variable, *ndims), source


def _refuse_labels(path: str, snapshots: FloatArray) -> None:
    """Stop at a text table with a row or column that counts up, as times or positions would."""
    for lines, what, fix in (
        (snapshots.T, "column", "head it with x if it is the grid, or remove it"),
        (snapshots, "row", "start it with x if it is a header, or remove it"),
    ):
        steps = np.diff(lines[:, 1:])
        if steps.shape[1] < 2 or len(steps) < 2:
            continue
        rising = np.all(steps > 0, axis=1)
        even = rising & (np.ptp(steps, axis=1) <= 0.02 * np.abs(steps).max(axis=1))
        odd = [0] * bool(rising[0] and (not rising[1] or even[0] > even[1]))
        if what == "column" and 0 < 2 * even.sum() < len(even):
            odd += [i for i in np.flatnonzero(even).tolist() if i or not even[1]]
        for i in odd:
            which = f"{what} {i + 1} of the snapshots in" if i else f"the first {what} of"
            raise ValueError(f"{which} {path} counts up like an axis; {fix}")


def _grid(options: Namespace, found: arrays.Variables, snapshots: FloatArray) -> tuple[Any, str]:
    x, source = _companion(options, found, "x")
    if x is not None:
        if options.length is not None and (options.x or arrays.leaf(source) == "x"):
            span = even_spacing(x) * len(x)
            if options.x or not np.isclose(span, parse_number("length", options.length), rtol=1e-3):
                raise ValueError(
                    f"the grid x already sets the length to {span:g}; leave --length out"
                )
        if options.length is None or arrays.leaf(source) == "x":
            return x, source
    fitting = ", ".join(found.find(lambda _, shape: shape == snapshots.shape[:1]))
    if options.length is None:
        unused = f" (but {fitting} would fit)" * bool(fitting)
        raise ValueError(
            f"{options.file} has no grid x{unused}; name it with --x, or give the domain's --length"
        )
    length = checks.number("length", parse_number("length", options.length), positive=True)
    repeats = options.boundary == "periodic" and len(snapshots) > 2 and repeats_its_end(snapshots)
    source = "--length" + f" (and not from {fitting})" * bool(fitting)
    return np.arange(len(snapshots)) * length / (len(snapshots) - repeats), source


def _inputs(options: Namespace) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Read the snapshots, the grid and the paths, and print what was taken for them."""
    found = arrays.read_variables(options.file)
    name = found.choose(options.variable, (2,), "--variable", options.x, options.paths, "paths")
    snapshots = found.numbers(name, 2)
    if name == arrays.ONLY and arrays.is_text(options.file):
        _refuse_labels(options.file, snapshots)
    snapshots = snapshots.T if options.transpose else snapshots
    count = checks.count("--fields", options.fields)
    if len(snapshots) % count:
        raise ValueError(f"{len(snapshots)} rows do not make {count} fields; check --fields")
    fields = snapshots.reshape(count, -1, snapshots.shape[1])
    (n_x, n_t), (x, source) = fields[0].shape, _grid(options, found, fields[0])
    turn = f"the matrix is transposed; {'leave out' if options.transpose else 'add'} --transpose"
    if n_x != len(x) == n_t:
        raise ValueError(
            f"the snapshots have the shape {n_x, n_t}, but x has {n_t} points, so {turn}"
        )
    if options.fronts:
        periodic = options.boundary == "periodic"
        paths = wfmor.track_fronts(
            fields[0] if n_x % len(x) else fields[0, : len(x)], x, options.fronts, periodic=periodic
        )
    elif (paths := _companion(options, found, "paths")[0]) is None:
        unused = ", ".join(found.find(lambda n, shape: n_t in shape and n not in (name, source)))
        raise ValueError(
            f"{options.file} has no paths{f' (but {unused} would fit)' * bool(unused)}; name them "
            "with --paths, or track them with --fronts"
        )
    if n_t not in paths.shape and n_x in paths.shape:
        raise ValueError(
            f"the paths have {n_x} times, as many as the snapshots {n_x, n_t} have rows, so {turn}"
        )
    what = "the matrix" if name == arrays.ONLY else f"the variable {name}"
    print(f"snapshots: {what}, one in each {'row' if options.transpose else 'column'}")
    print(f"grid: from {source}, {x[0]:g} to {x[-1]:g}", *found.notes, sep="\n")
    if n_x == n_t:
        print("the matrix is square, so nothing shows which way round it is; see --transpose")
    return (
        fields if count > 1 else snapshots,
        x,
        np.atleast_2d(paths if paths.shape[-1] == n_t else paths.T),
    )


def decompose(options: Namespace) -> None:
    """Find the shifted POD of a snapshot matrix, and compare it with POD.

    FILE is .npy, .npz, .mat, HDF5 or CSV, with one snapshot in each column. The modes and
    coefficients go to a .npz file, and the comparison to a figure beside it.
    """
    output = options.output or str(Path(options.file).stem + "-modes.npz")
    figure = options.plot or str(Path(output).with_suffix(".png"))
    shared.check_outputs(output, figure, inputs=(options.file, options.x, options.paths))
    plots, (snapshots, x, paths) = shared.plotting(figure), _inputs(options)
    if options.resting:
        paths = np.vstack([paths, np.zeros(paths.shape[1])])
    result = wfmor.shifted_pod(
        snapshots,
        x,
        paths,
        options.modes[0] if len(options.modes) == 1 else options.modes,
        options.boundary,
        max_iterations=options.max_iterations,
        progress=not options.quiet,
        robust=options.robust,
        target_error=options.target_error,
    )
    result.save(output)
    if result.outliers is not None:
        print(f"{np.count_nonzero(result.outliers)} outliers are set aside")
        snapshots = snapshots - result.outliers
    snapshots = snapshots.reshape(-1, snapshots.shape[-1])
    errors, count = pod_errors(snapshots), sum(map(len, result.coefficients))
    plots.save(plots.decomposition(result, snapshots, errors), figure)
    print(f"{len(x)} points, {snapshots.shape[1]} snapshots, {options.boundary} boundary")
    if result.repeats_end:
        print("the last point repeats the first, and is left out of the fit")
    print(repr(result).strip("<>"))
    print(
        f"POD errs by {errors[count]:.2e} with as many modes, and needs "
        f"{np.argmax(errors <= result.error)} to be as accurate"
    )
    print(f"wrote {output} and {figure}")


def add_commands(commands: Any) -> None:
    parser = shared.command(commands, decompose, "waves.mat --modes 4 1 --boundary periodic")
    add, frames = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("file", metavar="FILE", help="the snapshots")
    add("--variable", metavar="NAME", help="of the snapshots, if FILE has several matrices")
    add("--transpose", action="store_true", help="each snapshot is a row")
    add("--x", metavar="SOURCE", help="the grid: a variable or a file (default: the variable x)")
    add("--length", metavar="L", help="in place of a grid: x = i * L / points")
    frames("--paths", metavar="SOURCE", help="a variable or a file (default: the variable paths)")
    frames("--fronts", nargs="+", choices=SLOPES, help="track these fronts, from left to right")
    add("--resting", action="store_true", help="add a last frame that does not move")
    add("--modes", nargs="+", type=int, default=[1], metavar="N", help="a frame (default 1)")
    add("--target-error", type=float, metavar="E", help="add modes until the error is at most E")
    add("--robust", action="store_true", help="set scattered outliers aside")
    add("--fields", type=int, default=1, metavar="N", help="the matrix stacks N fields")
    add("--boundary", choices=BOUNDARIES, default="constant", help="default: constant")
    add("--max-iterations", type=int, default=1000, metavar="N", help="default: 1000")
    add("-o", "--output", metavar="FILE", help="default: FILE's name with -modes.npz")
    add("--plot", metavar="FILE", help="default: the output's name with .png")
