"""The figure of a shifted POD: its error beside that of POD, and its modes."""

import numpy as np
from matplotlib.axes import Axes

from wfmor.checks import FloatArray
from wfmor.offline.decomposition import Decomposition
from wfmor.plots.fields import space_time
from wfmor.plots.style import COLOURS, AxesArray, finish, new_figure

#: A snapshot matrix comes without units or times.
X_LABEL = "x (units of the grid)"
T_LABEL = "snapshot number"
#: The heights of the first row of panels, and of each frame's row, in inches.
FIRST_ROW_HEIGHT = 3.0
FRAME_HEIGHT = 1.8

#: Smaller errors are drawn at this level, because a logarithmic axis has no zero.
SMALLEST_ERROR = 1e-16
#: The curve of POD's errors has at least this many points, …
SHORTEST_CURVE = 10
#: … and this many from the one at which POD is as accurate as the shifted POD.
POINTS_BEYOND = 5

#: Only so many modes of a frame are drawn: the style has five colours for them.
MOST_MODES = 5
#: Coefficients that vary by less than this fraction get an axis from zero, so that they look as
#: constant as they are. It reaches …
NEARLY_CONSTANT = 0.1
#: … this many times their mean.
HEADROOM = 1.5


def _draw_errors(ax: Axes, result: Decomposition, pod_errors: FloatArray) -> None:
    """POD's error for each number of modes, and the shifted POD's as one point."""
    n_modes = sum(len(own) for own in result.coefficients)
    pod_needs = int(np.argmax(pod_errors <= result.error))
    n_points = max(2 * n_modes, SHORTEST_CURVE, pod_needs + POINTS_BEYOND)
    curve = np.maximum(pod_errors[:n_points], SMALLEST_ERROR)
    ax.semilogy(curve, color=COLOURS["POD-DEIM"], label="POD")
    error = max(result.error, SMALLEST_ERROR)
    ax.plot(n_modes, error, "o", color=COLOURS["paper's recipe"], label="shifted POD")
    finish(ax, "number of modes", "relative error")


def _whole_frame(result: Decomposition, frame: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A frame's grid, its modes with their margins, and its coefficients.

    A mode has the norm one on the snapshots' grid, so it may be huge beyond. Here it has the norm
    one as a whole, so that it does not dwarf the others.
    """
    grid, modes = result.whole_modes(frame)
    coefficients = result.coefficients[frame]
    if not result.margins:
        return grid, modes, coefficients
    norms = np.linalg.norm(modes.reshape(-1, len(coefficients)), axis=0)
    return grid, modes / norms, coefficients * norms[:, None]


def _draw_modes(ax: Axes, grid: FloatArray, modes: FloatArray, frame: int) -> None:
    shown = _first_field(modes, len(grid))
    ax.plot(grid, shown[:, :MOST_MODES], linewidth=1)
    ax.set(xlabel=X_LABEL, ylabel=f"modes, frame {frame + 1}")


def _draw_coefficients(ax: Axes, numbers: FloatArray, coefficients: FloatArray) -> None:
    ax.plot(numbers, coefficients[:MOST_MODES].T, linewidth=1)
    ax.set(xlabel=T_LABEL, ylabel="coefficients")
    if np.ptp(coefficients) < NEARLY_CONSTANT * np.abs(coefficients).max():
        limit = HEADROOM * coefficients.mean()
        ax.set_ylim(min(0, limit), max(0, limit))


def _first_field(columns: FloatArray, n_x: int) -> FloatArray:
    """The first field (n_x, n) of ``columns``, which are (n_fields, n_x, n) or stacked."""
    stacked = columns.reshape(-1, columns.shape[-1])
    return stacked[:n_x]


def decomposition(
    result: Decomposition, snapshots: FloatArray, pod_errors: FloatArray
) -> AxesArray:
    """Draw the snapshots, the error beside POD's, and each frame's first modes and coefficients.

    ``pod_errors[r]`` is the error of POD with r modes. Of several fields, the first is shown. It
    returns the (1 + n_frames, 2) axes of a new figure.
    """
    n_frames = len(result.paths)
    heights = [FIRST_ROW_HEIGHT] + [FRAME_HEIGHT] * n_frames
    figure = new_figure(height=sum(heights))
    axes = figure.subplots(len(heights), 2, squeeze=False, height_ratios=heights)

    shown = _first_field(snapshots, len(result.x))
    numbers = np.arange(shown.shape[1], dtype=float)
    blank = " "  # as a label, this gives a colour bar without a name
    labels = X_LABEL, T_LABEL
    space_time(axes[0, 0], result.x, numbers, shown, blank, axes=labels, title="snapshots")
    _draw_errors(axes[0, 1], result, pod_errors)
    for frame, (left, right) in enumerate(axes[1:]):
        grid, modes, coefficients = _whole_frame(result, frame)
        _draw_modes(left, grid, modes, frame)
        _draw_coefficients(right, numbers, coefficients)
    return axes
