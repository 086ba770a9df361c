"""Functions of x and t, walls and initial states with parameters, and parameters that change."""

import math
import pickle

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.ndimage import correlate1d
from scipy.special import erfc

import wfmor
from wfmor import Case, System, Term
from wfmor.models.signals import resolve_signal
from wfmor.studies import equations

FIRST = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
SECOND = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
TRANSPORT = System(
    "transport",
    ["u"],
    {"c": 0.0, "k": 0.01, "decay": 0.0, "number": 1.0},
    [
        Term("u", 1, lambda p: -(p["c"] ** 3)),
        Term("u", 2, "k"),
        Term("u", 0, lambda p: -p["decay"]),
    ],
)
ROD = System("rod", ["u"], {"hot": 0.0}, [Term("u", 2, 1.0)], boundary={"u": ("hot", 0)})


def wave(x, number):
    return np.sin(2 * np.pi * round(number) * x)


WAVE = Case(TRANSPORT, 1.0, {"u": wave}, [0, 1], cells=64)


def off(values, truth):
    return np.linalg.norm(values - truth) / np.linalg.norm(truth)


def burgers_by_scipy(case, viscosity, inflow, source, end):
    def rate(t, u):
        padded = np.concatenate([2 * inflow(t) - u[2::-1], u, u[:-4:-1]])
        slope = correlate1d(padded**2 / 2, FIRST)[3:-3] / case.dx
        return viscosity * correlate1d(padded, SECOND)[3:-3] / case.dx**2 - slope + source

    return solve_ivp(rate, (0, end), case.initial[0], t_eval=[end], rtol=1e-7, atol=1e-9).y[:, 0]


def test_rewienskis_problem_agrees_with_scipy():
    run = equations.rewienski().case.solve(inflow=4.4, mu=0.027, times=[0, 4])
    assert run.u[0, 0] == pytest.approx(4.4)
    source = 0.02 * np.exp(0.027 * run.x)
    assert off(run.u[:, 1], burgers_by_scipy(run.case, 0.25, lambda t: 4.4, source, 4)) < 1e-5


def test_a_changing_inflow_agrees_with_scipy():
    case = equations.changing_inflow().case

    def inflow(t):
        return 1 + 0.1 * math.sin(17 * t)

    run = case.solve(inflow=inflow, times=[0.3])
    assert off(run.u[:, 0], burgers_by_scipy(case, 0.004, inflow, 0.0, 0.3)) < 1e-5


def test_a_pulse_goes_round_five_times_without_a_warning():
    run = equations.ring().case.solve(c=1.07, width=0.022)
    variance = 0.022**2 + 2e-3 * run.t
    images = run.x[:, None] - 0.5 - 1.07 * run.t + np.arange(-1, 8)[:, None, None]
    exact = np.sum(0.022 / np.sqrt(variance) * np.exp(-0.5 * images**2 / variance), axis=0)
    assert off(run.u, exact) < 2e-5


@pytest.mark.parametrize("seed", range(4))
def test_any_coefficient_may_change(seed):
    """A wave on a ring moves and decays by the integrals of its coefficients."""
    a, b, c = np.random.default_rng(seed).uniform(2, 9, 3)
    given = {
        "c": lambda t: np.cos(a * t),
        "k": lambda t: 0.02 * max(math.sin(b * t), 0),  # at times there is no diffusion
        "decay": lambda t: 1.0 if t > 1 / c else -0.3,
    }
    shift = quad(lambda t: given["c"](t) ** 3, 0, 1)[0]
    spread = quad(given["k"], 0, 1, limit=200)[0]
    size = np.exp(-spread * (4 * np.pi) ** 2 - (1 - 1 / c) + 0.3 / c)
    assert off(WAVE.solve(number=2, **given).u[:, 1], size * wave(WAVE.x - shift, 2)) < 2e-4


def test_no_step_skips_a_brief_pulse():
    run = WAVE.solve(k=0.0, decay=lambda t: 100 * np.exp(-(((t - 0.61) / 0.002) ** 2)))
    assert run.u[16, 1] == pytest.approx(np.exp(-0.2 * np.sqrt(np.pi)), rel=1e-3)  # not 1


def test_a_wall_that_is_switched_on():
    case = Case(ROD, 1.0, {"u": 0.0}, [0.01], cells=400)
    run = case.solve(hot=lambda t: 2.0 * (t > 0.004))
    assert off(run.u[:, 0], 2 * erfc((case.x + case.dx / 2) / np.sqrt(4 * 0.006))) < 1e-4


def test_a_source_takes_x_and_t():
    source = Term("u", 0, 1.0, lambda x, t, w: np.sin(x) * np.cos(w * t))
    case = Case(System("forced", ["u"], {"w": 3.0}, [source]), 6.0, [np.zeros(32)], [0, 1, 2])
    run = case.solve()
    assert off(run.u, np.outer(np.sin(run.x), np.sin(3 * run.t) / 3)) < 1e-5
    with pytest.raises(ValueError, match="depends on x; pass x="):
        case.system.react(run.states, run.parameters)


def test_a_fire_whose_beta_changes(small):
    def beta(t):
        return 540.0 if t < 200 else 580.0

    first = small.solve(beta=540, times=[200])
    later = wfmor.fire(first.temperature[:, 0], first.fuel[:, 0], length=300, times=[200])
    expected = later.solve(beta=580).temperature
    assert off(small.solve(beta=beta, times=[400]).temperature, expected) < 1e-4


def test_a_runs_wind_can_be_called_like_any_input(small):
    run = small.solve(wind=lambda t: 1e-4 * t, times=[100])
    assert run.parameters["wind"](50.0) == pytest.approx(5e-3)
    assert run.parameters["wind"]([10, 20]) == pytest.approx([1e-3, 2e-3])
    plane = wfmor.ignition(length=(100, 100), width=5, duration=10)
    run = plane.solve(wind=lambda t: (0.02, 1e-3 * t))
    assert run.parameters["wind"](5.0) == pytest.approx([0.02, 5e-3])


def test_a_function_that_mistakes_an_array_is_called_for_each_time():
    signal = resolve_signal("c", lambda t: t / np.max([np.max(t), 0.5]), 1.0)
    np.testing.assert_allclose(signal(np.array([0.25, 0.75])), [0.5, 1])


def test_a_run_keeps_its_input_and_its_own_start(tmp_path):
    run = WAVE.solve(c=np.cos, number=2)
    run.save(tmp_path / "run.npz")
    opened = wfmor.load(tmp_path / "run.npz", system=TRANSPORT)
    assert opened.parameters["c"](0.5) == pytest.approx(np.cos(0.5))
    np.testing.assert_array_equal(opened.case.solve(**opened.parameters).u, run.u)
    np.testing.assert_allclose(opened.to_xarray().c, np.cos(run.t))
    with pytest.raises(ValueError, match="depends on number.*initial="):
        opened.case.solve(number=3)
    with pytest.raises(ValueError, match="known up to t = 1, but the run lasts until 2"):
        WAVE.solve(times=[2], **run.parameters)
    with pytest.raises(ValueError, match="another initial state"):
        wfmor.load(tmp_path / "run.npz", TRANSPORT, {"u": lambda x, number: np.cos(number * x)})


def level(hot):
    return hot


def test_a_case_with_a_function_can_be_pickled():
    case = pickle.loads(pickle.dumps(Case(ROD, 1.0, [level], [0, 1e-4], cells=64)))
    assert case.solve(hot=3.0).u[0, 0] == 3


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: WAVE.solve(k=lambda t: 0.5 - t), "diffusion coefficient of u is -0.5"),
        (lambda: WAVE.solve(c=lambda t: np.nan if t > 0.5 else 0), r"c\(0.50\d*\) must be a fin"),
        (lambda: WAVE.solve(c=lambda t: (t, t)), r"c\(0\) must be one real number"),
        (lambda: WAVE.solve(speed=np.sin), "unknown parameter 'speed'"),
        (lambda: Case(ROD, 1.0, {"u": lambda x: x}, [1]), "cells=..."),
        (lambda: Case(ROD, 1.0, {"u": lambda y: y}, [1], cells=40), "initial state 'y'"),
        (lambda: Case(ROD, 1.0, {"u": np.ones(50)}, [1], cells=40), "numbers of cells differ"),
        (lambda: System("s", ["u"], {"a": 1}, [], boundary={"u": ("b", 0)}), "parameter 'b'"),
        (lambda: System("s", ["u"], {}, [], boundary={"u": (np.sin, 0)}), "name a parameter"),
        (lambda: wfmor.ignition(length=(80, 80)).solve(beta=np.exp), "only the wind may change"),
    ],
)
def test_bad_inputs_are_named(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


def test_a_full_run_names_a_front_that_slides():
    """A steeper wave grows on the flank of the first, until the tracker goes over to it."""

    def rate(x, t):
        s = (x - 14.2) / (2.5 - t)
        return np.tanh(s) + t * s / (2.5 - t) / np.cosh(s) ** 2

    growth = Term("u", 0, 1.2, rate)
    system = System("flank", ["u"], {}, [growth], boundary="insulated")
    case = Case(system, 30, [np.tanh(np.arange(600) / 40 - 5)], np.linspace(0, 1, 60), ["rising"])
    with pytest.warns(wfmor.ModelWarning, match="slides from x = .* to another wave"):
        case.solve()


def test_a_quick_forcing_is_not_stepped_over():
    system = System("daily", ["u"], {}, [Term("u", 0, 1.0, lambda t: np.sin(2 * np.pi * t) ** 2)])
    run = Case(system, 1.0, [np.zeros(32)], [1000]).solve()
    assert run.u[0, 0] == pytest.approx(500, rel=1e-4)


def test_no_periodic_input_hides_between_the_samples():
    with pytest.warns(wfmor.ModelWarning, match="too quickly"):
        signal = resolve_signal("c", lambda t: np.cos(2 * np.pi * 4096 * t), 1.0)
    assert abs(np.trapezoid(signal.values, signal.t)) < 1e-2


def test_an_initial_state_whose_global_has_changed_is_refused():
    height = [1.0]
    case = Case(ROD, 1.0, [lambda x, hot: height[0] * (x < 0.5) + hot], [1e-3], cells=64)
    height[0] = 3.0
    with pytest.raises(ValueError, match="has changed since the case was made"):
        case.solve()


@pytest.mark.parametrize("middle", [0.0, 0.02, 0.5, 0.969, 0.97, 0.971, 0.99])
def test_a_pulse_may_start_anywhere_on_a_ring(middle):
    def pulse(x):
        return np.exp(-0.5 * (((x - middle + 0.5) % 1 - 0.5) / 0.03) ** 2)

    for fronts, offsets in ((["falling"], [0.03]), (["rising", "falling"], [-0.03, 0.03])):
        found = Case(TRANSPORT, 1.0, [pulse], [0, 1e-3], fronts, cells=400).solve().fronts[:, 0]
        np.testing.assert_allclose((found - middle + 0.5) % 1 - 0.5, offsets, atol=1e-4)
