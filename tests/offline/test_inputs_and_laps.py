"""Reduced models of driven fronts, of initial states with parameters, and of rings."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import wfmor
from wfmor import Case, System, Term
from wfmor.offline.advice import boundary_layer, too_large
from wfmor.online.reduced_equations import reduced_rates
from wfmor.studies import equations

ADVECTION = equations.ring().case.system


def worst(model, **point):
    return max(vars(wfmor.relative_error(model.solve(**point), model.case.solve(**point))).values())


def bump(x, middle, width=0.03):
    return np.exp(-0.5 * ((x - middle) / width) ** 2)


@pytest.fixture(scope="module")
def inflow_model():
    case, values = equations.changing_inflow()
    return wfmor.train(case, **values)


def test_an_unseen_inflow(inflow_model):
    assert worst(inflow_model, inflow=lambda t: 1 + 0.06 * np.sin(5 * t) - 0.04 * t) < 5e-3


def test_an_unfamiliar_input_warns_only_if_it_matters(inflow_model):
    with pytest.warns(wfmor.ModelWarning, match="changes more quickly than in training, and the"):
        inflow_model.solve(inflow=lambda t: 1 + 0.1 * np.sin(150 * t))
    inflow_model.solve(inflow=lambda t: 1 + 0.1 * np.sin(8 * t) + 0.001 * np.sin(150 * t))
    with pytest.warns(wfmor.ModelWarning, match="beyond the trained range 0.9 to 1.1, and the"):
        inflow_model.solve(inflow=lambda t: 1 - 0.8 * np.sin(8 * t) ** 2)


def test_a_batch_takes_functions(inflow_model):
    inflows = [1.0, lambda t: 1 + 0.05 * t]
    for run, inflow in zip(inflow_model.solve_batch(inflow=inflows), inflows, strict=True):
        np.testing.assert_array_equal(run.u, inflow_model.solve(inflow=inflow).u)


def test_a_shock_with_a_source_and_an_inflow_reopens_with_its_initial_state(tmp_path):
    full_size = equations.rewienski().case
    initial = full_size.family.profiles
    case = Case(full_size.system, 40, initial, np.linspace(0, 8, 9), ["falling"], cells=400)
    wfmor.train(case, inflow=[4.25, 5.5], mu=[0.015, 0.03]).save(tmp_path / "m.npz")
    with pytest.raises(ValueError, match="function of its parameters.*initial="):
        wfmor.load(tmp_path / "m.npz", system=case.system)
    model = wfmor.load(tmp_path / "m.npz", system=case.system, initial=initial)
    assert worst(model, inflow=4.6, mu=0.026) < 2e-3


def test_five_laps():
    case, values = equations.ring()
    model = wfmor.train(case, **values)
    point = {"c": 1.13, "width": 0.026}
    assert worst(model, **point) < 3e-4
    steepest = 0.5 + 1.13 * case.times + np.sqrt(0.026**2 + 2e-3 * case.times)
    np.testing.assert_allclose(model.solve(**point).fronts[0], steepest % 1, atol=5e-4)
    assert worst(model, c=lambda t: 1 + 0.2 * np.sin(9 * t)) < 3e-4  # unfamiliar, but harmless
    with pytest.raises(ValueError, match="goes round the strip"):
        wfmor.train(case, recipe="paper")


def test_both_edges_of_a_pulse_go_round_in_one_frame():
    initial = {"u": lambda x: bump(x, 0.5, 0.08)}
    case = Case(ADVECTION, 1.0, initial, np.linspace(0, 2, 9), ["rising", "falling"], cells=128)
    model = wfmor.train(case, c=[0.8, 1.2])
    assert worst(model, c=0.93) < 3e-4
    np.testing.assert_allclose(model.solve(c=0.93).fronts, case.solve(c=0.93).fronts, atol=1e-3)


def test_waves_that_part_on_a_ring_get_a_frame_each():
    terms = [Term("u", 1, -1.0, "v"), Term("v", 1, -1.0, "u")]
    system = System("wave", ["u", "v"], {}, terms)
    initial = [lambda x: bump(x, 0.15) + bump(x, 0.5), lambda x: bump(x, 0.5) - bump(x, 0.15)]
    case = Case(system, 1.0, initial, np.linspace(0, 0.2, 5), ["falling", "falling"], cells=256)
    model = wfmor.train(case)
    assert model.recipe.separation == "fit" and model.error < 1e-3


@pytest.fixture(scope="module")
def uneven_nagumo():
    """The threshold varies along x and in time, and the start is a parameter."""

    def cubic(u, x, t, a):
        return u * (1 - u) * (u - a - 0.03 * np.sin(x / 5 + t / 9))

    defaults = {"a": 0.2, "k": 1.0, "start": 35.0}
    system = System("uneven", ["u"], defaults, [Term("u", 2, "k")], cubic, {"u": 1}, "insulated")
    initial = {"u": lambda x, start: 0.5 - 0.5 * np.tanh((x - start) / 2)}
    case = Case(system, 120, initial, np.linspace(0, 80, 9), ["falling"], cells=300)
    return wfmor.train(case, a=[0.15, 0.25], start=[30, 40])


def test_points_that_move_know_their_x(uneven_nagumo):
    assert uneven_nagumo.late[0].carries_its_grid
    assert worst(uneven_nagumo, a=0.21, start=33.3) < 1e-3


@pytest.mark.parametrize("integrator", ["stiff", "explicit"])
def test_both_integrators_follow_time_and_x_as_scipy_does(uneven_nagumo, integrator):
    recipe = replace(uneven_nagumo.recipe, integrator=integrator, step_tolerance=1e-8)
    model = replace(uneven_nagumo, recipe=recipe)
    run = model.solve(times=[0, 6], k=lambda t: 1 + 0.02 * np.sin(t), a=lambda t: 0.2 + t / 200)
    (block,) = model.late
    start, end = run._unknowns.late[0].y

    def rate(t, y):
        return reduced_rates(y, block, model.case, run.parameters, t)

    exact = solve_ivp(rate, (0, 6), start, rtol=1e-9, atol=1e-9).y[:, -1]
    assert np.abs((end - exact) / block.scales).max() < 1e-6
    assert run.steps < 400  # a method that had lost its order would take thousands


def test_gusts(small):
    gusts = [lambda t: 0.025 * np.sin(t / 10), lambda t: -0.025 * np.sin(t / 40)]
    model = wfmor.train(small, wind=[-0.025, 0.025, *gusts])
    assert worst(model, wind=lambda t: 0.015 * np.sin(t / 70) + 0.01 * np.cos(t / 13)) < 2e-3


def test_beta_is_found_under_known_gusts(small):
    def gust(t):
        return 0.02 * np.sin(t / 30)

    model = wfmor.train(small, beta=[540, 560], wind=gust)
    left, right = small.solve(beta=551, wind=gust, times=[200, 300, 400]).fronts
    seen = {"time": [200, 300, 400], "left": left, "right": right}
    fit = wfmor.calibrate(model, seen, noise=0.1, wind=gust)
    assert fit.parameters["beta"] == pytest.approx(551, abs=0.2)
    assert "beta" in repr(fit) and fit.forecast().fronts.shape[1] == 2


def held_front(cells):
    """Zeldovich's front, which leaves u = 1 behind it, and a left wall that is a parameter."""
    terms = [Term("u", 2, 0.5), Term("u", 0, "r", source=lambda u: u * u * (1 - u))]
    walls = {"u": ("wall", "insulated")}
    system = System("zeldovich", ["u"], {"r": 1.0, "wall": 1.0}, terms, boundary=walls)
    initial = {"u": lambda x: 1 / (1 + np.exp(x - 12))}
    return Case(system, 50, initial, [0, 20, 40], ["falling"], cells=cells)


def test_a_layer_at_a_wall_is_named_and_keeps_the_model_small():
    with pytest.warns(wfmor.ModelWarning, match="the left wall keeps a layer in the u"):
        model = wfmor.train(held_front(400), r=[0.7, 1.4], wall=[0.6, 1.0])
    assert model.late[0].n_unknowns < 40
    assert worst(model, r=0.9, wall=0.7) < 1e-2


def test_a_slope_up_to_a_wall_is_no_layer(inflow_model):
    terms = [
        Term("u", 2, 0.25),
        Term("u", 1, -0.5, lambda u: u * u),
        Term("u", 0, 1, lambda x: 1.0),
    ]
    system = System("steep", ["u"], {"inflow": 3.0}, terms, boundary={"u": ("inflow", "insulated")})
    case = Case(system, 50, [lambda x: 2 - np.tanh(x - 5)], [0, 5], ["falling"], cells=500)
    assert boundary_layer(wfmor.TrainingData(case)) is None
    assert too_large(inflow_model) is None


def test_a_model_that_is_too_large_to_pay_says_so():
    case = wfmor.ignition(cells=450, length=180, duration=200)
    with pytest.warns(wfmor.ModelWarning, match="may be slower than the full model"):
        wfmor.train(case, beta=[500, 600], wind=[-0.03, 0.03])


def test_a_constant_field_takes_no_more_modes_than_it_has():
    system = System("still", ["u", "v"], {}, [Term("u", 1, -1.0), Term("u", 2, 1e-3)])
    case = Case(system, 1.0, [lambda x: bump(x, 0.3), lambda x: x], [0, 0.5], cells=200)
    model = wfmor.train(case, recipe="pod-deim", modes=20)
    assert model.early.n_unknowns == 21 and model.error < 1e-3


def test_a_stored_model_with_an_input_opens():
    case, _ = equations.rewienski()
    path = Path(__file__).parents[1] / "formats/window-model-v3.npz"
    model = wfmor.load(path, system=case.system, initial=case.family.profiles)
    assert model.inputs == {"mu"}
    assert worst(model, inflow=4.9, mu=lambda t: 0.02 + 0.003 * t) < 2e-2


def test_a_model_of_steady_inflows_checks_a_ramp():
    case = equations.changing_inflow().case
    initial = [lambda x, inflow: inflow * (0.5 - 0.5 * np.tanh((x - 0.2) / 0.016))]
    case = Case(case.system, 1.0, initial, np.linspace(0, 0.6, 7), ["falling"], cells=500)
    model = wfmor.train(case, inflow=[0.9, 1.1])
    with pytest.warns(wfmor.ModelWarning, match="more quickly than in training, and the result"):
        model.solve(inflow=lambda t: 0.9 + 0.3 * t)


def test_two_fronts_that_start_where_parameters_say():
    def plateau(x, middle, half):
        return 0.5 * (np.tanh(x - middle + half) - np.tanh(x - middle - half))

    nagumo = equations.nagumo().case.system
    system = replace(nagumo, parameters={"a": 0.25, "middle": 80.0, "half": 20.0})
    case = Case(system, 160, [plateau], np.linspace(0, 40, 5), ["rising", "falling"], cells=640)
    model = wfmor.train(case, middle=[65, 95], half=[15, 25])
    assert worst(model, middle=71.3, half=22.2) < 3e-4


def test_the_preset_of_training_data_is_what_train_uses(inflow_model):
    case, values = equations.changing_inflow()
    recipe = wfmor.preset("default", wfmor.TrainingData(case, **values))
    assert recipe != wfmor.preset("default", case)
    assert recipe == replace(inflow_model.recipe, truncation=None, switch_time=None)
