"""Figures of errors and times, from the studies' rows of results."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from wfmor.checks import FloatArray
from wfmor.plots.style import COLOURS, finish
from wfmor.studies.records import Cell, column

#: More points than this would crowd as markers, so ours become a line and the published shrink.
MOST_MARKERS = 30

Values = Sequence[float] | FloatArray
Rows = Sequence[Mapping[str, Cell]]


def against_published(
    ax: Axes,
    method: str,
    ours: tuple[Values, Values],
    theirs: tuple[Values, Values],
    label: str = "",
) -> None:
    """Draw our ``(x, y)`` as filled markers and the published ones as open markers.

    ``method`` is a key of ``COLOURS``, or a colour. The legend has the ``label``, or else that.
    """
    colour = COLOURS.get(method, method)
    name = label or method
    is_crowded = len(ours[0]) > MOST_MARKERS
    ax.plot(*ours, "-" if is_crowded else "o", color=colour, markersize=5, label=f"{name}, ours")
    ax.plot(
        *theirs,
        "s",
        color=colour,
        markerfacecolor="none",
        markersize=3 if is_crowded else 6,
        markeredgewidth=0.8,
        label=f"{name}, published",
    )


def _rows_of(method: str, rows: Rows) -> Rows:
    return [row for row in rows if row["method"] == method]


def _ours_and_theirs(ax: Axes, rows: Rows, method: str, label: str) -> None:
    ours = column(rows, "seconds"), column(rows, "state")
    theirs = column(rows, "published_seconds"), column(rows, "published_error")
    against_published(ax, method, ours, theirs, label)


def time_and_error(ax: Axes, rows: Rows) -> None:
    """Draw error against time for the paper's models, beside the published values."""
    _ours_and_theirs(ax, _rows_of("spod-sdeim", rows), "paper's recipe", "sPOD-sDEIM")
    _ours_and_theirs(ax, _rows_of("pod-deim", rows), "POD-DEIM", "POD-DEIM")
    finish(ax, "time of one solve (s)", "relative error", xscale="log", yscale="log")


def _times_for_snapshots(rows: Rows) -> FloatArray:
    """Each solve's time with its snapshots ``delivered`` on the grid, or else its plain time."""
    return np.array([row.get("delivered") or row["seconds"] for row in rows], dtype=float)


def benchmark(ax: Axes, rows: Rows, title: str = "") -> None:
    """Draw error against time for the rows of the study ``methods``, with a line a method."""
    methods = dict.fromkeys(str(row["method"]) for row in rows)  # each once, in order
    for method in methods:
        own = _rows_of(method, rows)
        seconds = _times_for_snapshots(own)
        errors = column(own, "error")
        ax.plot(seconds, errors, "o-", color=COLOURS[method], label=method, linewidth=1)
    ax.set(xlabel="time for 21 snapshots (s)", ylabel="relative temperature error", title=title)
    ax.set(xscale="log", yscale="log")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
