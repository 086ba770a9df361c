"""Choosing the snapshots of ``decompose`` in a file, and laying them out as (fields, x, time)."""

from argparse import Namespace
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import BoolArray, FloatArray
from wfmor.cli.decompose_values import bridged, real_values
from wfmor.models.labels import axis_order, meaning_of
from wfmor.offline.decomposition_doubts import PLANE_ADVICE
from wfmor.readers import arrays
from wfmor.readers.arrays import Variables

#: Steps that differ by at most this fraction count as even, since a text file rounds its numbers.
EVEN_STEPS = 0.02
#: The last of three axes counts the fields, as in MATLAB, if it is the shortest and at most this.
FEW_FIELDS = 8


class Fields(NamedTuple):
    """The snapshots, and how they were found."""

    values: FloatArray  # (n_fields, n_x, n_t)
    names: list[str]  # of the variables
    layout: str  # of the first, in words
    is_labelled: bool  # whether the names of its axes gave that layout
    are_confirmed: bool  # whether the fields are known to be no runs, and no rows of a plane


def _rising_and_even(lines: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Find the ``lines`` of a table that rise throughout, and those that do so in even steps."""
    steps = np.diff(lines[:, 1:])  # the first entry may be the corner between two axes
    is_rising = np.all(steps > 0, axis=1)
    has_even_steps = np.ptp(steps, axis=1) <= EVEN_STEPS * np.abs(steps).max(axis=1)
    return is_rising, is_rising & has_even_steps


def _can_be_judged(lines: FloatArray) -> bool:
    """Whether there are two lines to compare, with two steps each after their first entry."""
    n_lines, n_entries = lines.shape
    return n_lines >= 2 and n_entries >= 4


def _first_is_axis(lines: FloatArray) -> bool:
    """Whether the first line counts up in a way that the second does not."""
    if not _can_be_judged(lines):
        return False
    is_rising, is_even = _rising_and_even(lines)
    only_first_rises = is_rising[0] and not is_rising[1]
    only_first_is_even = is_even[0] and not is_even[1]
    return bool(only_first_rises or only_first_is_even)


def _later_axis(lines: FloatArray) -> int | None:
    """The index of a line after the first that counts up evenly, while most lines do not."""
    if not _can_be_judged(lines):
        return None
    _, is_even = _rising_and_even(lines)
    later = np.flatnonzero(is_even[1:]) + 1
    if len(later) > 0 and is_even.sum() < len(lines) / 2:
        return int(later[0])
    return None


def _refuse_axes(path: str, table: FloatArray) -> None:
    """Stop at a text table with a row or column that counts up, as times or positions would."""
    column_fix = "head it with x if it is the grid, or remove it"
    if _first_is_axis(table.T):
        raise ValueError(f"the first column of {path} counts up like an axis; {column_fix}")
    column = _later_axis(table.T)
    if column is not None:
        raise ValueError(
            f"column {column + 1} of the snapshots in {path} counts up like an axis; {column_fix}"
        )
    if _first_is_axis(table):
        raise ValueError(
            f"the first row of {path} counts up like an axis; start it with x if it is a header, "
            "or remove it"
        )


def _chosen_names(options: Namespace, variables: Variables) -> list[str]:
    """The variables that were asked for, or else the only one. A matrix goes before three axes."""
    option = "--variable, or repeat that for several fields"
    spared = options.x, options.paths, "paths"

    def is_matrix(name: str, shape: tuple[int, ...]) -> bool:
        return len(shape) == 2 and name not in spared and arrays.leaf(name) not in spared

    if not options.variable:
        ndims = (2,) if variables.find(is_matrix) else (2, 3)
        return [variables.choose(None, ndims, option, *spared)]
    names = [variables.choose(name, (2, 3), option) for name in options.variable]
    if len(set(names)) < len(names):
        raise ValueError(f"--variable names {', '.join(names)}; name each field once")
    return names


def _from_labels(label: str, name: str, values: FloatArray, dims: list[str]) -> Fields:
    """Take ``values`` that are in the right order, with axes that are named ``dims``."""
    meaning = meaning_of(dims[0]) if len(dims) == 3 else ""
    if meaning == "plane":
        raise ValueError(f"{label} has the axes {', '.join(dims)} of a plane; {PLANE_ADVICE}")
    if meaning == "runs":
        raise ValueError(f"{label} holds several runs along its axis {dims[0]!r}; save one run")
    layout = f"with the grid along {dims[-2]!r} and the time along {dims[-1]!r}"
    return Fields(np.array(values, ndmin=3), [name], layout, True, meaning == "fields")


def _read_variable(options: Namespace, variables: Variables, name: str) -> Fields:
    """Read a matrix, or several along a third axis. ``--transpose`` overrules any labels."""
    values = real_values(options, variables, name)
    if name == arrays.ONLY and arrays.is_text(options.file):
        _refuse_axes(options.file, bridged(values))
    dims = variables.dims(name)
    order = axis_order(dims)
    if order is not None and not options.transpose:
        in_order = [dims[axis] for axis in order]
        return _from_labels(variables.label(name), name, values.transpose(order), in_order)

    layout = "one in each row" if options.transpose else "one in each column"
    if values.ndim == 3:
        are_last = values.shape[2] < min(values.shape[:2]) and values.shape[2] <= FEW_FIELDS
        if are_last:
            values = np.moveaxis(values, 2, 0)
        layout += f", for {len(values)} fields along the {'last' if are_last else 'first'} axis"
    if options.transpose:
        values = values.mT
    return Fields(np.array(values, ndmin=3), [name], layout, False, False)


def _unstacked(values: FloatArray, n_stacked: int) -> FloatArray:
    """Cut each matrix of ``values`` (n, n_rows, n_t) into so many fields."""
    _, n_rows, n_t = values.shape
    if n_rows % n_stacked:
        raise ValueError(f"{n_rows} rows do not make {n_stacked} fields; check --fields")
    return values.reshape(-1, n_rows // n_stacked, n_t)


def read_fields(options: Namespace, variables: Variables) -> Fields:
    """Read the fields: from several variables, along a third axis, or one below the other."""
    names = _chosen_names(options, variables)
    parts = [_read_variable(options, variables, name) for name in names]
    if len({part.values.shape[1:] for part in parts}) > 1:
        shapes = ", ".join(f"{name} {variables.shapes[name]}" for name in names)
        raise ValueError(f"the fields differ in shape: {shapes}; put them on one grid and times")
    values = np.concatenate([part.values for part in parts])

    n_fields = checks.count("--fields", options.fields)
    if len(values) == 1:
        values = _unstacked(values, n_fields)
    elif n_fields not in (1, len(values)):
        raise ValueError(f"there are {len(values)} fields, not {n_fields}; leave --fields out")
    are_confirmed = len(names) > 1 or n_fields > 1 or parts[0].are_confirmed
    return parts[0]._replace(values=values, names=names, are_confirmed=are_confirmed)
