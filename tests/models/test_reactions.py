"""Users' reactions that misbehave, and equations one step away from the fire."""

import types

import numba
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.ndimage import correlate1d

import wfmor
from wfmor import Case, System, Term

X = np.arange(400) / 4
STEP = 0.5 - 0.5 * np.tanh(X - 20)
TABLE = np.arange(3.0)


def front(reaction, initial=STEP, times=(20,), fronts=("falling",), **parameters):
    system = System("n", ["u"], parameters, [Term("u", 2, 1.0)], reaction, {"u": 1}, "insulated")
    return Case(system, len(initial) / 4, [initial], times, fronts)


def raising(u):
    if 0.6 < u < 0.9:
        raise ZeroDivisionError("my own words")
    return u


def without_else(u):
    if u > 0.25:
        return u


@pytest.mark.parametrize(
    ("reaction", "kind", "message"),
    [
        (lambda u: u**1.5 * (1 - u), wfmor.SolveError, "at t = 0 and x = .* gives nan where u=-"),
        (lambda u: 1 / u, wfmor.SolveError, "gives inf where u=0"),
        (raising, wfmor.SolveError, "x = 19.* raises ZeroDivisionError.'my own words"),
        (lambda u: TABLE[int(5 * u)], wfmor.SolveError, "raises IndexError"),
        (lambda u: u * u, wfmor.SolveError, r"at t = 1(\.0|:).*blows up"),
        (without_else, ValueError, "can return None"),
        (lambda u: (u, u), ValueError, "one real number"),
    ],
)
def test_a_reaction_that_fails_is_named(reaction, kind, message):
    with pytest.raises(kind, match=message):
        front(reaction).solve()


def test_a_linear_blow_up_is_no_result():
    with pytest.raises(wfmor.SolveError, match="blows up"):
        Case(System("n", ["u"], {}, [Term("u", 0, 100.0)]), 1, [STEP], [10]).solve(tolerance=1e-3)


def test_a_reduced_reaction_that_fails_is_named():
    case = front(lambda u, a: u * (1 - u) * (u - 0.25) + 0 * np.sqrt(a), a=0.01)
    rom = wfmor.train(case, a=[0.0, 1.0], modes=6)
    with pytest.warns(wfmor.ModelWarning), pytest.raises(wfmor.SolveError, match="not finite"):
        rom.solve(a=-0.1)


@pytest.mark.parametrize("source", ["A", "settings.A", "ARRAY[0]", "helper()"])
def test_outside_values_count_as_they_are_now(source):
    space = {"settings": types.ModuleType("settings"), "ARRAY": np.zeros(1), "__name__": "mine"}
    space["helper"] = numba.njit(eval("lambda: A", space))
    case = front(eval(f"lambda u: u * (1 - u) * (u - {source})", space), times=[20, 40])
    for a in (0.25, 0.1):
        space["A"] = space["settings"].A = space["ARRAY"][0] = a
        assert np.diff(case.solve().fronts).item() / 20 == pytest.approx(
            2**0.5 * (0.5 - a), rel=2e-3
        )
    rom = wfmor.train(case, modes=6)
    space["A"] = space["settings"].A = space["ARRAY"][0] = 0.3
    with pytest.raises(ValueError, match="A.* has changed since the training"):
        rom.solve()


def test_an_unstable_state_stays_until_the_front_comes():
    start = 0.5 - 0.5 * np.tanh(np.arange(3600) / 4 - 20)
    ours = front(lambda u: u * (1 - u), start, [400]).solve()
    assert ours.fronts.item() == pytest.approx(20 + 800 - 1.5 * np.log(400), abs=3)
    assert ours.u[-1, 0] < 1e-25


def test_a_pulled_front_matches_scipy():
    second = np.array([2, -27, 270, -490, 270, -27, 2]) * 16 / 180
    exact = solve_ivp(
        lambda _, u: correlate1d(u, second) + u * (1 - u), (0, 25), STEP, rtol=1e-8, atol=1e-12
    )
    run = front(lambda u: u * (1 - u), times=[25]).solve()
    np.testing.assert_allclose(run.u[:, 0], exact.y[:, -1], atol=1e-4)


def test_an_unstable_state_that_is_not_zero():
    start = 0.5 - 0.5 * np.tanh(np.arange(800) / 4 - 20)
    with pytest.warns(wfmor.ModelWarning, match="the state u=1 is unstable"):
        mirrored = front(lambda u: -u * (1 - u), 1 - start, [60], ["rising"]).solve()
    direct = front(lambda u: u * (1 - u), start, [60]).solve()
    np.testing.assert_allclose(1 - mirrored.u, direct.u, atol=1e-3)


def test_an_offset_costs_no_accuracy():
    plain = front(lambda u: u * (1 - u) * (u - 0.25)).solve()
    raised = front(lambda u: (u - 1e4) * (1 + 1e4 - u) * (u - 1e4 - 0.25), STEP + 1e4).solve()
    np.testing.assert_allclose(raised.u - 1e4, plain.u, atol=1e-6)


def test_every_field_must_be_resolved():
    system = System("two", ["u", "v"], {}, [Term("u", 2, 1.0), Term("v", 1, -1.0)])
    with pytest.warns(wfmor.ModelWarning, match="too few to resolve the v"):
        Case(system, 100, [np.sin(X * np.pi / 50), 1.0 * (abs(X - 50) < 9)], [3]).solve()


def test_steps_in_the_fuel_are_no_coarse_grid(small):
    fuel = np.where((small.x > 200) & (small.x < 280), 0.85, 1.0)
    assert wfmor.fire(small.initial[0], fuel, length=300, times=[400]).solve().fronts[1] > 210


def test_insulated_walls_lie_half_a_cell_outside_and_let_advection_pass():
    x = np.arange(100) / 100
    heat = System("heat", ["u"], {}, [Term("u", 2, 1.0)], boundary="insulated")
    mode = np.cos(np.pi * (x + 0.005))
    run = Case(heat, 1, [mode], [0.5]).solve()
    np.testing.assert_allclose(run.u[:, 0], np.exp(-(np.pi**2) / 2) * mode, atol=1e-5)
    flow = System("flow", ["u"], {}, [Term("u", 1, -1.0), Term("u", 2, 1e-2)], boundary="insulated")
    assert abs(Case(flow, 1, [np.exp(-200 * (x - 0.4) ** 2)], [2]).solve().u.sum()) < 1e-3


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([Term("u", 2, np.ones(50))], "varies in x"),
        ([Term("u", 2, lambda p: np.ones(50))], "varies in x"),
        ([Term("u", 3, 1.0)], "higher derivatives"),
        ([Term("u", 1, "u")], "cannot be the field 'u'"),
        ([Term("u", 1, lambda p: p["u"])], "cannot be the field 'u'"),
    ],
)
def test_what_cannot_be_stated_is_refused_by_name(terms, message):
    with pytest.raises(ValueError, match=message):
        System("b", ["u"], {}, terms)


def test_clip_and_heaviside_are_numpys():
    def reaction(u):
        return np.clip(u, 0, 1) + 10 * np.clip(u, None, 0.25) + 100 * np.heaviside(u - 0.5, 0.3)

    system = wfmor.System("switch", ["u"], {}, [], reaction, {"u": 1.0})
    u = np.array([-1, 0, 0.1, 0.5, 2, np.nan])
    np.testing.assert_allclose(system.react(u[None], {}), reaction(u))


@pytest.mark.parametrize(
    ("reaction", "named"),
    [(lambda u: np.polyval([1, 2], u), "know polyval"), (lambda u: np.where(u, u, 0), "np.where")],
)
def test_what_cannot_be_compiled_is_named(reaction, named):
    system = wfmor.System("other", ["u"], {}, [], reaction, {"u": 1.0})
    with pytest.raises(ValueError, match=named):
        system.react(np.ones((1, 1)), {})
