"""Finding the snapshots, the grid and the paths of ``decompose`` in a user's files."""

import os
from argparse import Namespace
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, even_spacing
from wfmor.cli.decompose_fields import Fields, read_fields
from wfmor.cli.decompose_values import bridged, open_snapshots, warn_of_fronts_in_gaps
from wfmor.models.snapshots import repeats_its_end
from wfmor.models.tracking import track_fronts
from wfmor.readers import arrays
from wfmor.readers.arrays import Variables
from wfmor.readers.columns import ALIASES
from wfmor.studies.settings import parse_number

#: ``--length`` agrees with a grid in the file if they differ by at most this fraction.
SAME_LENGTH = 1e-3


class Sourced(NamedTuple):
    """An array, and the variable, file or option that it came from."""

    values: FloatArray
    source: str


class SnapshotData(NamedTuple):
    """The first arguments of :func:`wfmor.shifted_pod`."""

    snapshots: FloatArray  # (n_x, n_t), or (n_fields, n_x, n_t) for several fields
    x: FloatArray  # (n_x,)
    paths: FloatArray  # (n_frames, n_t)
    has_fields: bool  # whether the user or the file has said that those are fields


def _usual_name(variables: Variables, name: str) -> str | None:
    """``name`` if the file has such a variable, or else the first alias of it that the file has."""
    aliases = [alias for alias, meant in ALIASES.items() if meant == name]
    for candidate in [name, *aliases]:
        if variables.named(candidate):
            return candidate
    return None


def _look_up(
    variables: Variables, name: str, source: str | None, ndims: tuple[int, ...]
) -> Sourced | None:
    """Read the array of the option ``--name``, which has one of these numbers of dimensions.

    ``source`` is that option's value: one of the ``variables``, or another file. Without it, the
    array is the variable that is called ``name``, if there is one.
    """
    if source is None:
        source = _usual_name(variables, name)
    if source is None:
        return None
    is_other_file = not variables.named(source) and os.path.exists(source)
    if not is_other_file:
        variable = variables.choose(source, ndims, f"--{name}, or name a file")
        return Sourced(variables.numbers(variable, *ndims), variable)
    others = arrays.read_variables(source, gaps=name == "x")  # a grid is one column of many
    wanted = name if others.named(name) else None
    variable = others.choose(wanted, ndims, f"the name {name}")
    return Sourced(others.numbers(variable, *ndims), source)


def _hint(unused: list[str]) -> str:
    """Name the variables that have the right size for something that is missing."""
    names = ", ".join(unused)
    return f" (but {names} would fit)" if names else ""


def _check_length_agrees(options: Namespace, x: FloatArray) -> None:
    """Refuse ``--length`` beside ``--x``, or beside a grid of another length."""
    span = even_spacing(x) * len(x)
    if options.x or not np.isclose(span, parse_number("length", options.length), rtol=SAME_LENGTH):
        raise ValueError(f"the grid x already sets the length to {span:g}; leave --length out")


def _grid_from_length(options: Namespace, snapshots: FloatArray) -> FloatArray:
    """An even grid from zero. If periodic snapshots repeat their end, it lies at the length."""
    length = checks.number("length", parse_number("length", options.length), positive=True)
    n_x = len(snapshots)
    n_cells = n_x
    could_repeat = options.boundary == "periodic" and n_x > 2
    if could_repeat and repeats_its_end(np.nan_to_num(snapshots), options.robust):
        n_cells = n_x - 1
    return np.arange(n_x) * length / n_cells


def _read_grid(options: Namespace, variables: Variables, snapshots: FloatArray) -> Sourced:
    """The grid of one field's ``snapshots``, from a file or from ``--length``."""
    grid = _look_up(variables, "x", options.x, ndims=(1,))
    if grid is not None:
        if options.length is None:
            return grid
        # --length overrules a variable that was only taken for the grid because of an alias.
        if options.x or arrays.leaf(grid.source) == "x":
            _check_length_agrees(options, grid.values)
            return grid

    unused = variables.find(lambda _, shape: shape == (len(snapshots),))
    if options.length is None:
        raise ValueError(
            f"{options.file} has no grid x{_hint(unused)}; name it with --x, or give the domain's "
            "--length"
        )
    names = ", ".join(unused)
    source = f"--length (and not from {names})" if names else "--length"
    return Sourced(_grid_from_length(options, snapshots), source)


def _tracked_paths(options: Namespace, snapshots: FloatArray, x: FloatArray) -> FloatArray:
    """Track the fronts. If the rows stack several fields on the grid ``x``, use the first."""
    if len(snapshots) % len(x) == 0:
        snapshots = snapshots[: len(x)]
    periodic = options.boundary == "periodic"
    paths = track_fronts(bridged(snapshots), x, options.fronts, periodic=periodic)
    warn_of_fronts_in_gaps(snapshots, (paths - x[0]) / even_spacing(x), periodic)
    return paths


def _given_paths(options: Namespace, variables: Variables, n_t: int, used: list[str]) -> FloatArray:
    """Read the paths. The ``used`` variables are the snapshots and the grid."""
    paths = _look_up(variables, "paths", options.paths, ndims=(1, 2))
    if paths is None:
        unused = variables.find(lambda name, shape: n_t in shape and name not in used)
        raise ValueError(
            f"{options.file} has no paths{_hint(unused)}; name them with --paths, or track them "
            "with --fronts"
        )
    return paths.values


def _transposed_error(options: Namespace, evidence: str) -> ValueError:
    fix = "leave out" if options.transpose else "add"
    return ValueError(f"{evidence}, so the matrix is transposed; {fix} --transpose")


def _print_sources(options: Namespace, fields: Fields, grid: Sourced, notes: list[str]) -> None:
    """Print what was taken for the snapshots and the grid, so that a misreading shows."""
    what = "the variable" if len(fields.names) == 1 else "the variables"
    what = "the matrix" if fields.names == [arrays.ONLY] else f"{what} {', '.join(fields.names)}"
    if options.part:
        what += f" (--part {options.part})"
    print(f"snapshots: {what}, {fields.layout}")
    print(f"grid: from {grid.source}, {grid.values[0]:g} to {grid.values[-1]:g}")
    for note in notes:
        print(note)
    _, n_x, n_t = fields.values.shape
    if n_x == n_t and not fields.is_labelled:
        print("the matrix is square, so nothing shows which way round it is; see --transpose")


def read_snapshot_data(options: Namespace) -> SnapshotData:
    """Read the snapshots, the grid and the paths, and print what was taken for them."""
    variables = open_snapshots(options)
    fields = read_fields(options, variables)
    first_field = fields.values[0]
    n_x, n_t = first_field.shape

    grid = _read_grid(options, variables, first_field)
    x = grid.values
    if len(x) != n_x and len(x) == n_t:
        evidence = f"the snapshots have the shape {n_x, n_t}, but x has {n_t} points"
        raise _transposed_error(options, evidence)

    if options.fronts:
        paths = _tracked_paths(options, first_field, x)
    else:
        paths = _given_paths(options, variables, n_t, used=[*fields.names, grid.source])
    if n_t not in paths.shape and n_x in paths.shape:
        evidence = f"the paths have {n_x} times, as many as the snapshots {n_x, n_t} have rows"
        raise _transposed_error(options, evidence)
    if paths.shape[-1] != n_t:
        paths = paths.T  # a table has a column for each path

    _print_sources(options, fields, grid, variables.notes)
    snapshots = fields.values if len(fields.values) > 1 else first_field
    return SnapshotData(snapshots, x, np.atleast_2d(paths), fields.are_confirmed)
