"""The command ``forecast``."""

from argparse import Namespace
from typing import Any

import numpy as np

import wfmor
from wfmor.cli import options as shared
from wfmor.loading import load_model
from wfmor.readers.observations import front_columns
from wfmor.studies.forecast import DISCLAIMER, Forecast, checked_place
from wfmor.studies.records import write_csv
from wfmor.studies.settings import parse_number


def _arrival(ensemble: Forecast, place: float) -> str:
    reached, end = np.isfinite(ensemble.arrival_times(place)).mean(), ensemble.case.duration
    times = ensemble.arrival(place)
    early, median, late = (f"{t:.1f} s" if np.isfinite(t) else f"after {end:g} s" for t in times)
    if times[2] == 0:
        return f"{place:g} m is already behind a front at the start"
    if not reached:
        return f"no member reaches {place:g} m by {end:g} s"
    share = f"; {reached:.1%} of the members arrive" * bool(reached < 1)
    return f"arrival at {place:g} m: {median} (90 %: {early} to {late}){share}"


def forecast(options: Namespace) -> None:
    """Fit a saved model to observed fronts, and forecast them with an ensemble.

    This is a research model. Do not use it for operational decisions.
    """
    shared.check_outputs(options.output, options.plot, inputs=(options.model, options.observations))
    plots, model = options.plot and shared.plotting(options.plot), load_model(options.model)
    places = [checked_place(model.case, parse_number("place", p)) for p in options.place]
    noise = options.noise and parse_number("noise", options.noise)
    fit = wfmor.calibrate(model, options.observations, noise=noise, **shared.coefficients(options))
    # The case's own outputs may be too few for a band.
    times = model.case.times
    if len(times) < 200 or times[0] > 0:
        times = np.union1d(times, np.linspace(0, times[-1], 1001))
    ensemble = fit.forecast(options.members, times=times, seed=options.seed)
    print(fit, *(_arrival(ensemble, place) for place in places), DISCLAIMER, sep="\n")
    if options.output:
        names = front_columns(len(model.case.fronts))
        sides = [f"{side}_{end}" for end in ("p05", "p50", "p95") for side in names]
        rows = np.vstack([ensemble.t, *ensemble.band()]).T.tolist()
        write_csv(options.output, [dict(zip(["time", *sides], row, strict=True)) for row in rows])
    if plots:
        plots.save(plots.fan_chart(ensemble, fit, places[0] if places else None), options.plot)


def add_commands(commands: Any) -> None:
    parser = shared.command(commands, forecast, "fire.npz fronts.csv --place 800 --plot fan.png")
    add = parser.add_argument
    add("model", help="a file that 'wfmor train' wrote")
    add("observations", help="a CSV file with the columns time, left and right, in s and m")
    add("--place", nargs="+", default=[], metavar="X", help="print the arrival time there")
    add("--noise", metavar="M", help="of an observed position (default: from the residuals)")
    add("--members", type=int, default=1000, metavar="N", help="of the ensemble (default 1000)")
    add("--seed", type=int, default=0, metavar="N", help="of the ensemble (default 0)")
    add("-o", "--output", metavar="FILE", help="write the median and 90 %% band as CSV")
    add("--plot", metavar="FILE", help="draw the fan chart (.png, .pdf or .svg)")
    shared.add_coefficients(parser, "coefficients that are known, and not fitted", several=False)
