"""The error of one trajectory against another."""

import math
from types import SimpleNamespace

import numpy as np

from wfmor.checks import TINY, FloatArray
from wfmor.models.trajectory import Trajectory

#: So many snapshots of a strip stay in the processor's cache.
ROWS_AT_ONCE = 16
#: Two grids, or two lists of times, are the same if they differ by less than this fraction.
SAME_POINTS = 1e-10
#: A constant field's squared norm counts as this fraction of what it is with its offset.
CONSTANT = 1e-16


class Errors(SimpleNamespace):
    """Relative errors: one attribute for each field, and ``state`` for all fields together.

    On a plane, ``area`` is what is burnt in only one of the two at the end, over the burnt area.
    """

    state: float
    temperature: float
    fuel: float
    area: float


def squared_norm(rows: FloatArray, t: FloatArray, less: FloatArray | None = None) -> float:
    """Compute ∫‖rows - less‖² dt for rows (n_t, n_x). A single time has no integral."""
    squares = np.empty(len(t))
    for first in range(0, len(t), ROWS_AT_ONCE):
        now = slice(first, first + ROWS_AT_ONCE)
        gap = rows[now] if less is None else rows[now] - less[now]
        squares[now] = np.vecdot(gap, gap)
    return float(np.trapezoid(squares, t) if len(t) > 1 else squares[0])


def least_norms(run: Trajectory) -> FloatArray:
    """Each field's squared norm, less whichever of zero and its two extremes leaves the least."""
    norms = []
    for rows in run.states:
        plain = squared_norm(rows, run.t)
        without_offset = [squared_norm(rows - offset, run.t) for offset in (rows.min(), rows.max())]
        norms.append(max(min(plain, *without_offset), CONSTANT * plain, TINY))
    return np.array(norms)


def worst_error(approximation: Trajectory, full: Trajectory, norms: FloatArray) -> float:
    """The largest error of any field on a strip, relative to the ``full`` run's ``least_norms``."""
    gaps = [
        squared_norm(approximation.field_rows(k), full.t, less=rows)
        for k, rows in enumerate(full.states)
    ]
    return float(np.sqrt(np.nan_to_num(gaps / norms, nan=np.inf).max()))


def relative(error: float, size: float) -> float:
    """Divide an ``error`` by a ``size``. No error is none, even of something that is zero."""
    if error == 0:
        return 0.0
    return error / size if size else error * math.inf


def area_error(arrival: FloatArray, exact: FloatArray) -> float:
    """The area that has burnt in only one of two maps of arrival, over the ``exact`` one's."""
    is_burnt = np.isfinite(exact)
    is_wrong = np.isfinite(arrival) != is_burnt
    return relative(int(is_wrong.sum()), int(is_burnt.sum()))


def _require_same(what: str, ours: FloatArray, theirs: FloatArray) -> None:
    if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=SAME_POINTS, atol=0):
        raise ValueError(
            f"the {what} differ ({len(ours)} points up to {ours.max(initial=0):g} against "
            f"{len(theirs)} up to {theirs.max(initial=0):g}); solve both on the same {what}"
        )


def _grid_points(run: Trajectory) -> FloatArray:
    return np.concatenate(list(run.case.axes.values()))


def _flat_rows(run: Trajectory, name: str) -> FloatArray:
    """One field as (n_t, n_cells), on a strip or a plane."""
    return np.moveaxis(run.field(name), -1, 0).reshape(len(run.t), -1)


def relative_error(approximation: Trajectory, reference: Trajectory) -> Errors:
    """Measure ‖z̃ - z‖ / ‖z‖ in the paper's norm: Euclidean in space, trapezoidal in time.

    The result has one attribute for each field, and ``state`` for all fields together. On a plane,
    ``area`` is what is burnt in only one of the two at the end, over the burnt area.

    Examples
    --------
    >>> import wfmor
    >>> case = wfmor.ignition(duration=100)
    >>> errors = wfmor.relative_error(case.solve(beta=560.0), case.solve(beta=558.49))
    >>> print(f"{errors.temperature:.1%}")
    0.2%
    """
    _require_same("grids", _grid_points(approximation), _grid_points(reference))
    _require_same("output times", approximation.t, reference.t)
    t = reference.t
    errors = {}
    if len(t):  # or else the runs have kept no fields
        all_gaps = 0.0
        all_sizes = 0.0
        for name in reference.case.system.fields:
            exact = _flat_rows(reference, name)
            gap = squared_norm(_flat_rows(approximation, name), t, less=exact)
            size = squared_norm(exact, t)
            errors[name] = math.sqrt(relative(gap, size))
            all_gaps += gap
            all_sizes += size
        errors["state"] = math.sqrt(relative(all_gaps, all_sizes))
    return Errors(**errors, **reference.domain_errors(approximation))
