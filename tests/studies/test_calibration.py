from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import curve_fit

import wfmor
from wfmor.readers.observations import read_observations
from wfmor.studies.forecast import Forecast
from wfmor.studies.synthetic import observed_fronts

TRUTH = {"beta": 553.0, "wind": 0.012}


@pytest.fixture(scope="module")
def truth(small):
    return small.solve(times=np.arange(1, 11) * 36, **TRUTH)


def test_exact_fronts_give_the_true_parameters(windy_rom, truth):
    fit = wfmor.calibrate(windy_rom, observed_fronts(truth, 0.0, 0))
    assert fit.parameters["beta"] == pytest.approx(553, abs=0.05)
    assert fit.parameters["wind"] == pytest.approx(0.012, abs=1e-5)


def test_the_fit_and_its_covariance_are_scipys_on_the_full_model(windy_rom, truth):
    seen = observed_fronts(truth, 0.2, 1)

    def fronts(_, beta, wind):
        return truth.case.solve(beta=beta, wind=wind, times=truth.t).fronts.ravel()

    positions = np.r_[seen["left"], seen["right"]]
    best, covariance = curve_fit(fronts, None, positions, [560, 0.01], epsfcn=1e-5)
    fit, errors = wfmor.calibrate(windy_rom, seen), np.sqrt(np.diag(covariance))
    assert np.all(np.abs(list(fit.parameters.values()) - best) < 0.1 * errors)
    np.testing.assert_allclose(list(fit.uncertainty.values()), errors, rtol=0.05)
    draws = fit.forecast(2000, times=[400]).parameters
    np.testing.assert_allclose(
        np.quantile(draws["beta"], [0.05, 0.95]), fit.intervals()["beta"], atol=0.15 * errors[0]
    )


@pytest.mark.parametrize("noise", [None, 0.1])
def test_intervals_cover_the_truth(small_rom, noise):
    run = small_rom.case.solve(beta=553, times=[120, 240, 360])
    fits = (
        wfmor.calibrate(small_rom, observed_fronts(run, 0.1, s), noise=noise) for s in range(200)
    )
    low, high = np.array([fit.intervals(0.9)["beta"] for fit in fits]).T
    assert 0.83 <= np.mean((low < 553) & (high > 553)) <= 0.96


def test_one_front_cannot_tell_wind_from_fuel(windy_rom, truth):
    seen = observed_fronts(truth, 0.2, 0) | {"left": [None] * 10}
    with pytest.warns(wfmor.ModelWarning) as caught:
        fit = wfmor.calibrate(windy_rom, seen)
    assert "cannot determine beta" in str(caught[0].message) and "beta" in fit.undetermined
    draws = fit.forecast(50, times=[400]).parameters["beta"]
    assert draws.min() >= 540 and draws.max() <= 580 and np.ptp(draws) > 10
    fit = wfmor.calibrate(windy_rom, seen, wind=0.012)
    assert fit.parameters == pytest.approx({"beta": 553}, abs=3)
    assert fit.forecast(20, times=[360]).band()[1, :, 0] == pytest.approx(
        truth.fronts[:, -1], abs=0.4
    )


def test_observations_at_the_start_determine_nothing(small_rom, small):
    with pytest.warns(wfmor.ModelWarning, match="cannot determine beta"):
        wfmor.calibrate(small_rom, observed_fronts(small.solve(times=[0]), 0.2, 0), noise=0.2)


def test_a_truth_outside_the_range_is_reported(small_rom, small):
    seen = observed_fronts(small.solve(beta=590, times=[100, 200, 300]), 0.05, 0)
    with pytest.warns(wfmor.ModelWarning, match="edge of the trained range, at beta=580"):
        assert wfmor.calibrate(small_rom, seen).on_edge == ("beta",)


def test_a_wind_that_the_model_lacks_is_reported(small_rom, truth):
    with pytest.warns(wfmor.ModelWarning, match="misses the observations"):
        wfmor.calibrate(small_rom, observed_fronts(truth, 0.2, 0), noise=0.2)


def test_the_forecast_is_seeded_and_brackets_the_true_arrival(windy_rom, truth):
    fit = wfmor.calibrate(windy_rom, observed_fronts(truth, 0.2, 0))
    forecast, full = fit.forecast(200), truth.case.solve(**TRUTH)
    np.testing.assert_array_equal(forecast.fronts, fit.forecast(200, workers=1).fronts)
    early, _, late = forecast.arrival(230, level=0.99)
    assert early < np.interp(230, full.fronts[1, 100:], full.t[100:]) < late < early + 8


@pytest.mark.parametrize(
    ("place", "times"), [(130, [5, 2.5]), (85, [5, 5]), (100, [0, 0]), (150, [np.inf, 7.5])]
)
def test_arrival_times_of_straight_fronts(small, place, times):
    t = np.array([0.0, 4, 10])
    fronts = np.array([[90 - t, 120 + 2 * t], [90 - t, 120 + 4 * t]])
    np.testing.assert_allclose(Forecast(small, t, fronts, {}).arrival_times(place), times)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"time": [500]}, {}, "outside the model's 0 to 400"),
        ({"left": [-3]}, {}, "off the strip"),
        ({"left": [None]}, {}, "too few"),
        ({"right": [1, 2]}, {}, "equally long"),
        ({}, {"noise": 0}, "greater than 0"),
        ({}, {"beta": 550}, "no parameter is left"),
        ({}, {"wnd": 0}, "did you mean 'wind'"),
    ],
)
def test_bad_input(small_rom, change, options, message):
    with pytest.raises(ValueError, match=message):
        wfmor.calibrate(
            small_rom, {"time": [99], "left": [115], "right": [185]} | change, **options
        )


def test_the_shipped_example_is_what_its_title_says():
    case = wfmor.ignition()
    seen = read_observations(Path(__file__).parent / "observed_fronts.csv", case)
    misses = seen.fronts - case.solve(times=seen.t, **TRUTH).fronts
    assert 0.1 < np.sqrt(np.nanmean(misses**2)) < 0.3


def test_arrival_does_not_depend_on_the_forecasts_times(small_rom, small):
    full = small.solve(beta=551)
    fit = wfmor.calibrate(small_rom, observed_fronts(full.at([200, 300]), 0, 0), noise=0.01)
    found = {fit.forecast(9, times=t).arrival(220) for t in (None, [390, 400], [0, 400], [50])}
    assert len(found) == 1
    assert found.pop()[1] == pytest.approx(np.interp(220, full.fronts[1], full.t), abs=0.1)


def test_arrival_between_two_ignitions():
    x = np.arange(900) / 3
    sparks = sum(1200 * np.exp(-0.5 * ((x - center) / 5) ** 2) for center in (120, 180))
    case = wfmor.fire(sparks, length=300, duration=420)
    full, rom = case.solve(beta=551), wfmor.train(case, beta=[540, 560])
    fit = wfmor.calibrate(rom, observed_fronts(full.at([200, 300]), 0, 0), noise=0.01)
    forecast = fit.forecast(5)
    for place in (140, 150, 220):
        hot = full.t[np.argmax(full.temperature[3 * place] > 400)]
        assert forecast.arrival(place)[1] == pytest.approx(hot, abs=1.5)
    assert (forecast.arrival(120)[1], forecast.arrival(290)[1]) == (0, np.inf)
