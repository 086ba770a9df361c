"""The Jacobian of the reduced equations. It must agree with differences of ``reduced_rates``.

The tables are constant between entries, so only the amplitudes are differentiated by here. What
changes with the time, or with the x of points that move, is the stepper's ``trend``.
"""

from typing import NamedTuple

import numpy as np

from wfmor._numba import allocating, copy, inlined, inner, max_distance
from wfmor.checks import FloatArray
from wfmor.online.equation_kernels import (
    Member,
    PackedTables,
    RateArrays,
    add_row_product,
    evaluate_at_points,
    solve_paths,
)

#: The step of a one-sided difference is the root of round-off, times the field's size …
NUDGE = 1e-8
#: … or this, if the field is zero.
LEAST_NUDGE = 1e-30


class JacobianArrays(NamedTuple):
    """What :func:`jacobian` writes to."""

    slopes: FloatArray  # (n_fields, n_functions * m): ∂f/∂z at the points, for each field
    kept: FloatArray  # (m,): a field before it is nudged
    f_change: FloatArray  # (n_functions * m,): ∂f/∂a_j
    change: FloatArray  # (r + w,): the same derivative of the projected right-hand side


@allocating
def jacobian_arrays(work: RateArrays) -> JacobianArrays:
    """Allocate everything that :func:`jacobian` writes to."""
    n_fields = len(work.states) - 1  # the last row is x
    m = work.states.shape[1]
    return JacobianArrays(
        slopes=np.empty((n_fields, len(work.f))),
        kept=np.empty(m),
        f_change=np.empty(len(work.f)),
        change=np.empty(len(work.projected)),
    )


@inner
def _find_slopes(
    tables: PackedTables, member: Member, states: FloatArray, f: FloatArray, room: JacobianArrays
) -> None:
    """f is pointwise, so one difference for each field gives its slope at every point."""
    for k in range(len(room.slopes)):
        values = states[k]
        slopes = room.slopes[k]
        h = max(LEAST_NUDGE, NUDGE * max_distance(values, 0.0))
        copy(values, room.kept)
        for i in range(len(values)):
            values[i] += h
        evaluate_at_points(tables, member, states, slopes)
        for i in range(len(slopes)):
            slopes[i] = (slopes[i] - f[i]) / h
        copy(room.kept, values)


@inlined
def _find_f_change(mode_at_points: FloatArray, room: JacobianArrays) -> None:
    """Apply the chain rule: each field's slopes, times one mode's values in that field."""
    m = len(room.kept)
    room.f_change[:] = 0.0
    for k in range(len(room.slopes)):
        mode = mode_at_points[k * m :]
        for first in range(0, len(room.f_change), max(m, 1)):  # one function after another
            slopes = room.slopes[k, first:]
            change = room.f_change[first:]
            for i in range(m):
                change[i] += slopes[i] * mode[i]


@inner
def jacobian(
    tables: PackedTables,
    member: Member,
    work: RateArrays,
    room: JacobianArrays,
    y: FloatArray,
    out: FloatArray,
) -> None:
    """Write ∂ẏ_i/∂y_j to ``out[j, i]``. The last call of ``rates`` must have been at this ``y``."""
    r = len(tables.frame_of)
    entry = work.sums.entry[0]
    paths = work.paths
    change = room.change
    _find_slopes(tables, member, work.states, work.f, room)
    out[:] = 0.0
    for j, frame in enumerate(tables.frame_of):
        # How Yᵀ F - Yᵀ W D(a) ṗ changes with the amplitude j, while ṗ stays as it is.
        speed = paths.rates[frame] if frame < len(paths.rates) else 0.0
        linear = work.sums.linear[j]
        drift = tables.drift[entry, j]
        for i in range(len(change)):
            change[i] = linear[i] - speed * drift[i]
        _find_f_change(tables.samples[entry, j], room)
        add_row_product(1.0, room.f_change, work.sums.reaction, change)

        # How ṗ must then change, for the paths' equations to hold. Their weights change too.
        paths.right_side[:] = 0.0
        for w, mode in enumerate(tables.test_modes):
            by_weight = work.projected[r + w] if mode == j else 0.0
            paths.right_side[tables.frame_of[mode]] += y[mode] * change[r + w] + by_weight
        speed_changes = out[j, r:]
        solve_paths(paths, speed_changes)

        add_row_product(-1.0, speed_changes, paths.drift, change[:r])
        copy(change, out[j, :r])
