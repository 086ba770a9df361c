"""The full model on a plane, against solvers that share no code with it."""

import copy
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.ndimage import correlate1d

import wfmor
from wfmor.studies.plane_benchmark import numpy_step

FIRST = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
SECOND = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
PAPER = {"beta": 558.49, "k": 0.2136, "alpha": 187.93, "gamma": 4.8372e-5, "rate": 0.1625}


def with_scipy(initial, times, transport, beta, k, alpha, gamma, rate):
    def right(t, z):
        heat, fuel = z.reshape(initial.shape)
        f = fuel * np.exp(-beta / np.maximum(heat, 1.0))
        return np.ravel([transport(t, heat, k) + alpha * (f - gamma * heat), -rate * f])

    y = solve_ivp(right, (0, times[-1]), initial.ravel(), t_eval=times, rtol=1e-7, atol=1e-7).y
    return y.reshape(*initial.shape, -1)


def differences(dx, wind):
    def transport(t, heat, k):
        weights = (k * SECOND / dx**2 - v * FIRST / dx for v in wind(t))
        return sum(correlate1d(heat, w, axis, mode="wrap") for axis, w in enumerate(weights))

    return transport


def distance(ours, exact):
    return np.linalg.norm(ours - exact) / np.linalg.norm(exact)


def turning(t):
    return 0.15 * np.cos(t / 20), 0.15 * np.sin(t / 20)


@pytest.fixture(scope="module")
def patchy():
    x, y = np.arange(150)[:, None] / 2, np.arange(117) / 2
    fuel = (0.9 + 0.1 * np.sin(x / 7) * np.cos(y / 5)) * (abs(x - 48) + abs(y - 35) > 4)
    return wfmor.ignition(fuel=fuel, center=(33, 22), width=4, times=[0, 7.3, 30, 60])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        (
            {"beta": 600, "diffusivity": 0.1, "heating": 230, "heat_loss": 4e-5, "fuel_rate": 0.2},
            {"beta": 600, "k": 0.1, "alpha": 230, "gamma": 4e-5, "rate": 0.2},
        ),
    ],
)
def test_a_fuel_map_and_a_turning_wind_match_scipy(patchy, ours, theirs):
    run, dense = (
        patchy.solve(wind=turning, **ours),
        np.union1d(patchy.times, np.arange(40, 46, 0.1)),
    )
    exact = with_scipy(patchy.initial, dense, differences(0.5, turning), **PAPER | theirs)
    assert run.temperature.shape == (150, 117, 4)
    for name, field in zip(("temperature", "fuel"), exact, strict=True):
        assert distance(run.field(name), field[..., np.isin(dense, run.t)]) < 1e-4
    for i, j in np.argwhere((run.arrival > 41) & (run.arrival < 45))[::7]:
        half = np.interp(-patchy.initial[1, i, j] / 2, -exact[1, i, j], dense)
        assert run.arrival[i, j] == pytest.approx(half, abs=0.01)
    burnt = exact[1, ..., -1] < patchy.initial[1] / 2
    assert np.sum(np.isfinite(run.arrival) != burnt) <= 1


@settings(max_examples=12)
@given(st.integers(32, 70), st.integers(32, 70), st.integers(0, 999))
def test_any_grid_wraps_round_as_numpy_does(n, m, seed):
    x, y, random = np.arange(n)[:, None] / 2, np.arange(m) / 2, np.random.default_rng(seed)
    spot = np.roll(
        1200 * np.exp(-((x - 8) ** 2 + (y - 8) ** 2) / 4), random.integers(-22, -10, 2), (0, 1)
    )
    case = wfmor.fire(spot, random.uniform(0.9, 1, (n, m)), length=(n / 2, m / 2), times=[20])
    with warnings.catch_warnings(action="ignore"):  # it lies across the edges
        run = case.solve(wind=random.uniform(-0.3, 0.3, 2), tolerance=1e-6)
    z = case.initial
    for _ in range(160):
        z = numpy_step(z, run.parameters, 0.5, 0.125)
    assert distance(run.temperature[..., 0], z[0]) < 1e-5


@pytest.mark.parametrize("axis", [0, 1])
def test_a_straight_front_matches_the_strip(axis):
    strip, gusts = (
        wfmor.ignition(cells=400, length=200, times=[50, 200]),
        lambda t: 0.02 * np.sin(t / 9),
    )
    heat = np.moveaxis(np.tile(strip.initial[0], (32, 1)), 1, axis)
    case = wfmor.fire(heat, length=np.array(heat.shape) / 2, times=strip.times)
    ours, exact = (
        case.solve(wind=lambda t: np.roll([gusts(t), 0], axis)),
        strip.solve(wind=gusts, tolerance=1e-8),
    )
    assert distance(ours.temperature.take(5, 1 - axis), exact.temperature) < 2e-5
    np.testing.assert_allclose(ours.arrival.take(5, 1 - axis), exact.arrival, atol=5e-3)


@pytest.fixture(scope="module")
def ring():
    return wfmor.ignition(length=(150, 150), duration=150).solve()


def test_a_calm_ring_matches_a_radial_solve(ring):
    r = (np.arange(200) + 0.5) * 0.375

    def transport(_, heat, k):
        return k * (correlate1d(heat, SECOND) / 0.375**2 + correlate1d(heat, FIRST) / 0.375 / r)

    exact = with_scipy(
        np.array([1200 * np.exp(-(r**2) / 200), 1 + 0 * r]), [150], transport, **PAPER
    )
    radius = np.hypot(ring.x[:, None] - 75, ring.y - 75).clip(0, 74)
    assert distance(ring.temperature[..., -1], CubicSpline(r, exact[0, :, 0])(radius)) < 5e-4
    (outline,), half = ring.perimeter(150), np.interp(0.5, exact[1, 60:, 0], r[60:])
    np.testing.assert_allclose(np.hypot(*(outline - 75).T), half, atol=0.3)
    (outline,) = ring.perimeter(111.1)
    assert np.ptp(np.hypot(*(outline - 75).T)) < 0.01 and np.allclose(outline[0], outline[-1])


def test_cores_and_outputs_change_nothing(patchy):
    one = patchy.solve(wind=turning, workers=1)
    for workers in (2, 3):
        many = patchy.solve(wind=turning, workers=workers, times=[1, 7.3, 19, 60])
        np.testing.assert_array_equal(many.at([7.3, 60]).states, one.at([7.3, 60]).states)
        np.testing.assert_array_equal(many.arrival, one.arrival)
    bare = patchy.solve(wind=turning, fields=False)
    np.testing.assert_array_equal(bare.arrival, one.arrival)
    with pytest.raises(ValueError, match="kept no fields"):
        bare.field("fuel")


def test_a_sudden_wind_on_a_strip(small):
    run = small.solve(wind=lambda t: 0.03 * (100.2 < t < 103), times=[200])
    state = small.initial
    for wind, lasting in ((0, 100.2), (0.03, 2.8), (0, 97)):
        state = (
            wfmor.fire(*state, length=300, times=[lasting])
            .solve(wind=wind, tolerance=1e-8)
            .states[:, 0]
        )
    assert distance(run.states[:, 0], state) < 5e-5


def test_a_strips_arrival(small, small_rom):
    dense = small.solve(beta=551, times=np.arange(0, 400.01, 0.25))
    exact = [np.interp(-0.5, -row, dense.t, right=np.nan) for row in dense.fuel]
    np.testing.assert_allclose(small.solve(beta=551, times=[400]).arrival, exact, atol=0.01)
    np.testing.assert_allclose(small_rom.solve(beta=551, times=[400]).arrival, exact, atol=0.1)


def test_ones_own_fields_may_be_named_y_and_arrival():
    system = wfmor.System("s", ["y", "arrival"], {}, [wfmor.Term("arrival", 0, 1.0, "y")])
    run = wfmor.Case(system, 1, [np.ones(32), np.zeros(32)], [2]).solve()
    assert (run.y[0, 0], run.arrival[0, 0]) == pytest.approx((1, 2))
    assert run.to_xarray().arrival.dims == ("x", "t")


def test_fires_that_merge_or_die_are_no_error():
    case = wfmor.ignition(length=(120, 90), center=[(45, 45), (75, 45)], width=4, duration=90)
    run = case.solve()
    assert [len(run.perimeter(t)) for t in (0, 20, 90)] == [0, 2, 1]
    assert case.solve(beta=5000).perimeter() == []


@pytest.mark.parametrize(
    ("options", "parameters", "message"),
    [
        ({"cells": (40, 40)}, {}, "cells of 2 m are too coarse"),
        ({}, {"wind": (1, 0)}, "too strong .* far below a measured wind"),
        ({"center": (40, 66), "duration": 80}, {}, r"north edge at \(40, 79.5\) by t = "),
    ],
)
def test_doubtful_runs_warn(options, parameters, message):
    with pytest.warns(wfmor.ModelWarning, match=message):
        wfmor.ignition(**{"length": (80, 80), "width": 4, "duration": 5} | options).solve(
            **parameters
        )


@pytest.mark.parametrize(
    ("options", "parameters", "message"),
    [
        ({"cells": (100, 90)}, {}, "must be square"),
        ({"cells": 100}, {}, "must be a pair"),
        ({"length": (1e5, 1e5)}, {}, "past the limit"),
        ({"center": (90, 40)}, {}, "does not lie on"),
        ({"line": [(40, 40)]}, {}, "two points"),
        ({"fuel": np.ones((50, 60)), "cells": (160, 160)}, {}, "fuel has the shape"),
        ({"fuel": 1.5}, {}, "fraction from 0 to 1"),
        ({}, {"wind": 0.1}, "must be a pair"),
        ({}, {"wind": lambda t: (0.1, np.nan if t > 3 else 0)}, r"wind\(3\.\d+\) holds nan"),
        ({}, {"betta": 550}, "did you mean 'beta'"),
        ({}, {"times": [1e7]}, "steps, past the limit"),
        ({}, {"times": np.arange(1, 1e4)}, "fields=False"),
    ],
)
def test_bad_input(options, parameters, message):
    with pytest.raises(ValueError, match=message):
        wfmor.ignition(**{"length": (80, 80), "duration": 5} | options).solve(**parameters)


def test_a_run_that_overflows_gives_no_result():
    case = wfmor.fire(3e38 * np.eye(40), length=(20, 20), times=[5])
    with pytest.raises(wfmor.SolveError, match="not finite"), np.errstate(all="ignore"):
        case.solve()


def test_runs_are_saved_copied_and_labelled(patchy, tmp_path):
    run = patchy.solve(wind=turning)
    run.save(tmp_path / "run.npz")
    for again in (
        wfmor.load(tmp_path / "run.npz"),
        copy.deepcopy(run),
        pickle.loads(pickle.dumps(run)),
    ):
        assert set(vars(wfmor.relative_error(again, run)).values()) == {0}
        np.testing.assert_array_equal(again.case.solve(**again.parameters).arrival, run.arrival)
    data = run.to_xarray()
    assert (data.temperature.dims, data.arrival.units, data.y.units) == (("x", "y", "t"), "s", "m")
    assert data.fuel.sel(x=48, y=35, t=0) == 0 and data.wind_x[0] == 0.15


def test_version_2_still_opens():
    kept = wfmor.load(Path(__file__).parents[1] / "formats/plane-trajectory-v2.npz")
    errors = wfmor.relative_error(kept.case.solve(**kept.parameters), kept)
    assert errors.temperature < 1e-4 and errors.area < 0.01
    strip = wfmor.load(Path(__file__).parents[1] / "formats/trajectory-v2.npz")
    np.testing.assert_allclose(
        strip.case.solve(**strip.parameters).arrival, strip.arrival, atol=0.01
    )


def test_heat_that_crosses_a_bare_rim_warns():
    fuel = np.pad(np.ones((232, 152)), 4)
    case = wfmor.ignition(fuel=fuel, center=(95, 40), width=4, duration=150)
    with pytest.warns(wfmor.ModelWarning, match=r"east edge at \(117.5, 40\).*wfmor.landscape"):
        case.solve(wind=(0.2, 0), fields=False)
    island = wfmor.ignition(fuel=np.pad(np.ones((60, 60)), 40), width=4, duration=150)
    assert island.solve(fields=False).burnt_area() == 900


def test_a_spark_on_bare_ground_warns():
    fuel = np.ones((240, 120))
    fuel[120:] = 0
    case = wfmor.ignition(fuel=fuel, center=[(30, 30), (90, 30)], width=3, duration=20)
    with pytest.warns(wfmor.ModelWarning, match=r"spark at \(90, 30\) is on ground without fuel"):
        assert case.solve().burnt_area() > 0
    with pytest.warns(wfmor.ModelWarning, match="no fuel anywhere"):
        wfmor.ignition(length=(80, 80), fuel=0, duration=20).solve()


@pytest.mark.parametrize("zero", [("heat_loss",), ("heat_loss", "diffusivity"), ("heating",)])
def test_even_heat_burns_as_on_the_strip_with_coefficients_of_zero(zero):
    coefficients = dict.fromkeys(zero, 0)
    plane = wfmor.fire(np.full((32, 32), 50.0), length=(16, 16), times=[4000])
    strip = wfmor.fire(np.full(32, 50.0), length=16, times=[4000], fronts=())
    with warnings.catch_warnings(action="ignore"):  # without diffusion, any cells are too coarse
        ours = plane.solve(**coefficients).states[:, 0, 3, 5]
    np.testing.assert_allclose(ours, strip.simulate(coefficients).states[:, 0, 3], 2e-3, 1e-4)
