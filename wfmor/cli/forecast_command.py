"""The command ``forecast``."""

from argparse import Namespace

import numpy as np

from wfmor.checks import FloatArray
from wfmor.cli.model_options import add_coefficients, coefficient_numbers
from wfmor.cli.output_checks import check_outputs, prepare_plots
from wfmor.cli.parsing import Commands, add_command
from wfmor.loading import load_model
from wfmor.models.case import Case
from wfmor.online.model import ReducedModel
from wfmor.readers.observations import front_columns
from wfmor.studies.calibration import Calibration, calibrate
from wfmor.studies.forecast import DISCLAIMER, Forecast, checked_place
from wfmor.studies.records import Row, write_csv
from wfmor.studies.settings import parse_number

#: A case with fewer output times has too few for a smooth band, …
ENOUGH_TIMES = 200
#: … so this many even ones are added.
ADDED_TIMES = 1001
#: How the columns of a 90 % band end: its 5th, 50th and 95th percentile.
PERCENTILES = ("p05", "p50", "p95")


def _reduced_model(path: str) -> ReducedModel:
    """Open a model that can be calibrated. A trained front cannot."""
    model = load_model(path)
    if not isinstance(model, ReducedModel):
        raise ValueError(f"model must be one that train or load returned, not {model!r}")
    return model


def _band_times(case: Case) -> FloatArray:
    """The case's output times, with more if they are few or do not start at zero."""
    if len(case.times) >= ENOUGH_TIMES and case.times[0] == 0:
        return case.times
    return np.union1d(case.times, np.linspace(0, case.duration, ADDED_TIMES))


def _time_text(time: float, end: float) -> str:
    return f"{time:.1f} s" if np.isfinite(time) else f"after {end:g} s"


def _arrival_text(ensemble: Forecast, place: float) -> str:
    """Say when the fire arrives at a place."""
    end = ensemble.case.duration
    fraction_arriving = np.isfinite(ensemble.arrival_times(place)).mean()
    early, median, late = ensemble.arrival(place)
    if late == 0:
        return f"{place:g} m is already behind a front at the start"
    if fraction_arriving == 0:
        return f"no member reaches {place:g} m by {end:g} s"
    interval = f"{_time_text(early, end)} to {_time_text(late, end)}"
    text = f"arrival at {place:g} m: {_time_text(median, end)} (90 %: {interval})"
    if fraction_arriving < 1:
        text += f"; {fraction_arriving:.1%} of the members arrive"
    return text


def _band_rows(ensemble: Forecast) -> list[Row]:
    """One row for each time, with the median and the 90 % band of each front."""
    names = front_columns(len(ensemble.case.fronts))
    columns = {"time": ensemble.t}
    for percentile, fronts in zip(PERCENTILES, ensemble.band(), strict=True):
        for name, positions in zip(names, fronts, strict=True):
            columns[f"{name}_{percentile}"] = positions
    rows: list[Row] = []
    for i in range(len(ensemble.t)):
        rows.append({name: float(values[i]) for name, values in columns.items()})
    return rows


def _plot(ensemble: Forecast, fit: Calibration, places: list[float], path: str) -> None:
    from wfmor import plots

    first_place = places[0] if places else None
    plots.save(plots.fan_chart(ensemble, fit, first_place), path)


def forecast(options: Namespace) -> None:
    """Fit a saved model to observed fronts, and forecast them with an ensemble.

    This is a research model. Do not use it for operational decisions.
    """
    check_outputs(options)
    if options.plot:
        prepare_plots(options.plot)
    model = _reduced_model(options.model)
    places = [checked_place(model.case, parse_number("place", word)) for word in options.place]
    noise = options.noise
    if noise:
        noise = parse_number("noise", noise)

    fit = calibrate(model, options.observations, noise=noise, **coefficient_numbers(options))
    ensemble = fit.forecast(options.members, times=_band_times(model.case), seed=options.seed)
    arrivals = [_arrival_text(ensemble, place) for place in places]
    print(fit, *arrivals, DISCLAIMER, sep="\n")
    if options.output:
        write_csv(options.output, _band_rows(ensemble))
    if options.plot:
        _plot(ensemble, fit, places, options.plot)


def add_forecast(commands: Commands) -> None:
    """Add the command ``forecast`` and its options."""
    parser = add_command(commands, forecast, "fire.npz fronts.csv --place 800 --plot fan.png")
    add = parser.add_argument
    add("model", help="a file that 'wfmor train' wrote")
    add("observations", help="a CSV file with the columns time, left and right, in s and m")
    add("--place", nargs="+", default=[], metavar="X", help="print the arrival time there")
    add("--noise", metavar="M", help="of an observed position (default: from the residuals)")
    add("--members", type=int, default=1000, metavar="N", help="of the ensemble (default 1000)")
    add("--seed", type=int, default=0, metavar="N", help="of the ensemble (default 0)")
    add("-o", "--output", metavar="FILE", help="write the median and 90 %% band as CSV")
    add("--plot", metavar="FILE", help="draw the fan chart (.png, .pdf or .svg)")
    add_coefficients(parser, "coefficients that are known, and not fitted")
