"""The fan chart of a forecast: bands that hold most of an ensemble's fronts."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from wfmor.checks import FloatArray
from wfmor.models.wildfire import WILDFIRE
from wfmor.plots.fields import axis_labels
from wfmor.plots.style import COLOURS, FIRE_RED, new_figure
from wfmor.readers.observations import front_columns
from wfmor.studies.calibration import Calibration
from wfmor.studies.forecast import DISCLAIMER, Forecast

#: The fractions of the members that the two bands hold.
WIDE = 0.9
NARROW = 0.5


class Fan(NamedTuple):
    """The forecast and the observations of one front."""

    t: FloatArray
    wide: FloatArray  # (3, n_t): the band's low end, the median, and its high end
    narrow: FloatArray  # likewise
    observed_t: FloatArray
    observed: FloatArray

    def about_median(self) -> "Fan":
        """Subtract the median from every position."""
        median = self.wide[1]
        return self._replace(
            wide=self.wide - median,
            narrow=self.narrow - median,
            observed=self.observed - np.interp(self.observed_t, self.t, median),
        )


def _fans(forecast: Forecast, fit: Calibration) -> list[Fan]:
    """One fan for each front."""
    wide = forecast.band(WIDE)
    narrow = forecast.band(NARROW)
    observations = fit.observations
    return [
        Fan(forecast.t, wide[:, k], narrow[:, k], observations.t, observations.fronts[k])
        for k in range(forecast.fronts.shape[1])
    ]


def _draw_fan(ax: Axes, fan: Fan) -> None:
    colour = COLOURS["default recipe"]
    low, median, high = fan.wide
    ax.fill_between(fan.t, low, high, color=colour, alpha=0.25, linewidth=0, label="90 %")
    low, _, high = fan.narrow
    ax.fill_between(fan.t, low, high, color=colour, alpha=0.45, linewidth=0, label="50 %")
    ax.plot(fan.t, median, color=colour, linewidth=1, label="median")
    ax.plot(fan.observed_t, fan.observed, "k.", label="observed")


def _mark_arrival(ax: Axes, forecast: Forecast, place: float) -> None:
    """Draw a line at the ``place``, and a cross at the median arrival if there is one."""
    _, median, _ = forecast.arrival(place)
    ax.axhline(place, color="#777777", linestyle=":")
    if np.isfinite(median):
        unit = " s" if forecast.case.system is WILDFIRE else ""
        ax.plot(median, place, "X", color=FIRE_RED, label=f"arrival, t = {median:.4g}{unit}")


def _legend_without_repeats(ax: Axes) -> None:
    artists, labels = ax.get_legend_handles_labels()
    by_label = dict(zip(labels, artists, strict=True))
    ax.legend(by_label.values(), by_label.keys(), loc="center right")


def fan_chart(forecast: Forecast, fit: Calibration, place: float | None = None) -> list[Axes]:
    """Draw an ensemble's fronts with the observations, and each front's spread about its median.

    It returns the axes of a new figure: those with all fronts, and then those of each front.

    Parameters
    ----------
    forecast : the ensemble.
    fit : the calibration that it came from, which holds the observations.
    place : mark the median time at which the fire arrives there.

    Examples
    --------
    >>> import wfmor
    >>> from wfmor import plots
    >>> from wfmor.studies.synthetic import observed_fronts
    >>> case = wfmor.ignition(cells=900, length=300, duration=400)
    >>> rom = wfmor.train(case, beta=[550, 560])
    >>> truth = case.solve(beta=555.0, times=[100, 150, 200, 250])
    >>> fit = wfmor.calibrate(rom, observed_fronts(truth, noise=0.05, seed=0))
    >>> axes = plots.fan_chart(fit.forecast(members=20), fit, place=230)
    >>> [ax.get_ylabel() for ax in axes]
    ['x (m)', 'left − median (m)', 'right − median (m)']
    >>> plots.save(axes, "fan.png")
    """
    fans = _fans(forecast, fit)
    names = front_columns(len(fans))
    x_label, t_label = axis_labels(forecast.case.system)
    unit = " (m)" if forecast.case.system is WILDFIRE else ""

    figure = new_figure(height=4.2)
    axes = figure.subplot_mosaic([["all", name] for name in names])  # "all" spans every row
    for name, fan in zip(names, fans, strict=True):
        _draw_fan(axes["all"], fan)
        _draw_fan(axes[name], fan.about_median())
        axes[name].set(xlabel=t_label, ylabel=f"{name} − median{unit}")
    if place is not None:
        _mark_arrival(axes["all"], forecast, place)
    _legend_without_repeats(axes["all"])
    axes["all"].set(xlabel=t_label, ylabel=x_label)
    figure.suptitle(DISCLAIMER, fontsize="small")
    return list(axes.values())
