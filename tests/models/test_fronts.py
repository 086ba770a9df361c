"""Fronts stay on their waves, whatever the output times and the model."""

import numpy as np
import pytest

import wfmor
from wfmor import Case, System, Term

X, T = np.arange(500) / 500, np.linspace(0, 1, 40)
DRIFT = System("drift", ["u"], {"c": 1.0}, [Term("u", 1, lambda p: -p["c"]), Term("u", 2, 1e-3)])
PULSE = Case(DRIFT, 1, [np.exp(-0.5 * ((X - 0.2) / 0.02) ** 2)], T / 2, ["rising", "falling"])


def exact(t, c=0.93):
    return 0.2 + c * t + np.array([[-1], [1]]) * np.sqrt(4e-4 + 2e-3 * t)


@pytest.mark.parametrize("times", [T / 2, [0.25, 0.5], [0.5]])
def test_a_spreading_pulse(times):
    run = PULSE.solve(c=0.93, times=times)
    np.testing.assert_allclose(run.fronts, exact(run.t), atol=2e-5)
    np.testing.assert_allclose(wfmor.track_fronts(run.u, X), run.fronts, atol=1e-9)


@pytest.mark.parametrize("separation", ["split", "none", "fit"])
def test_reduced_fronts_are_those_of_the_reduced_field(separation):
    name, modes = (
        ("default", None)
        if separation == "split"
        else ("pod-deim", 30 if separation == "none" else 1)
    )
    recipe = wfmor.preset(name, PULSE, separation=separation, modes=modes)
    rom = wfmor.train(PULSE, c=[0.8, 1.2], recipe=recipe)
    run = rom.solve(c=0.93)
    np.testing.assert_allclose(run.fronts, wfmor.track_fronts(run.u, X), atol=1e-9)
    np.testing.assert_allclose(rom.solve(c=0.93, times=[0.5]).fronts, run.fronts[:, -1:], atol=1e-6)
    t = np.arange(1, 11) / 20
    fit = wfmor.calibrate(rom, {"time": t, "left": [None] * 10, "right": exact(t)[1]})
    assert fit.parameters["c"] == pytest.approx(0.93, abs=3e-4 if separation != "fit" else 1e-2)


def test_fronts_go_round_a_periodic_strip():
    run = PULSE.solve(c=2.0, times=[0.5])
    np.testing.assert_allclose(run.fronts, exact(run.t, 2.0) % 1, atol=2e-5)


def two_pulses(first, second):
    bumps = [np.exp(-(((X[:, None] - center) / 0.03) ** 2)) for center in (0.25, 0.6)]
    return first * bumps[0] + second * bumps[1]


def test_the_tracker_stays_on_its_wave_or_names_the_jump():
    path = wfmor.track_fronts(two_pulses(1.5 - T, 0.5 + T), X, ["falling"])
    np.testing.assert_allclose(path, 0.25 + 0.03 / 2**0.5, atol=1e-5)
    with pytest.warns(wfmor.ModelWarning, match="jumps from x = 0.27.* to another wave at 0.62"):
        wfmor.track_fronts(two_pulses(1.5 - 1.5 * T, 0.5 + T), X, ["falling"])


def test_sparse_snapshots_of_an_ignition(small):
    run = small.solve(times=[0, 30, 100, 400])
    np.testing.assert_allclose(wfmor.track_fronts(run.temperature, run.x), run.fronts, atol=1e-9)


def test_a_front_that_merges_names_its_jump_and_can_be_trained():
    x = np.arange(1200) / 3
    sparks = sum(peak * np.exp(-0.5 * ((x - c) / 5) ** 2) for peak, c in ((1200, 180), (1000, 220)))
    case = wfmor.fire(sparks, length=400, duration=700)
    with pytest.warns(
        wfmor.ModelWarning, match="right front fades at x = .* jumps to another wave"
    ):
        full = case.solve()
    with pytest.warns(wfmor.ModelWarning, match="in training .* jumps to another wave"):
        rom = wfmor.train(case)
    np.testing.assert_allclose(rom.solve().fronts[:, -1], full.fronts[:, -1], atol=0.02)


def test_a_fire_that_wraps_round_has_not_died():
    with pytest.warns(wfmor.ModelWarning) as caught:
        wfmor.ignition(cells=1200, length=400, center=120, times=[300, 600]).solve(wind=0.3)
    said = [str(warning.message)[:24] for warning in caught]
    assert said == ["the left front dies by t", "the right front reaches "]


def test_a_narrow_fuel_break_is_no_death(small):
    fuel = 1 - 0.5 * (np.tanh((small.x - 209.5) / 0.7) - np.tanh((small.x - 210.5) / 0.7))
    assert wfmor.fire(small.initial[0], fuel, length=300, times=[400]).solve().fronts[1] > 215
