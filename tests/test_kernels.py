"""Each tuned kernel of the strip against the plain function that its docstring names."""

import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import spsolve

import wfmor
from wfmor import Case, System, Term
from wfmor._numba.products import add_product
from wfmor.models import solver
from wfmor.models.diffusion_kernels import factorize, ghost_cells, solve_in_place
from wfmor.models.full_model import imex_step
from wfmor.models.shifts import BOUNDARIES, Shift, shift_matrix
from wfmor.models.solver_kernels import Clock, advance
from wfmor.models.stencils import derivative_matrix
from wfmor.models.tracking import steepest_point
from wfmor.models.tracking_kernels import TRACKING, empty_log
from wfmor.models.wildfire import WILDFIRE, burning_rate
from wfmor.offline.lattice import covering
from wfmor.online.lattice_kernels import nearest_entry
from wfmor.online.reconstruction import reconstruct
from wfmor.online.switch import project, start_block
from wfmor.studies import equations

X = np.arange(120) / 4


def test_every_file_of_kernels_names_what_it_must_agree_with():
    package = Path(wfmor.__file__).parent
    files = [*package.glob("models/*_kernels.py"), *package.glob("online/*_kernels.py")]
    assert len(files) > 10
    for path in files:
        assert "must agree with" in path.read_text("utf-8").split('"""')[1], path.name


def test_the_fires_rate_is_the_plain_one():
    states = np.random.default_rng(0).uniform([[-50], [0]], [[2000], [1]], (2, 150))
    plain = [burning_rate(heat, fuel, beta=558.49) for heat, fuel in states.T]
    tuned = WILDFIRE.react(states, WILDFIRE.resolve({}))
    np.testing.assert_allclose(tuned, plain, rtol=1e-13, atol=1e-21)


def burning_strip():
    return wfmor.ignition(cells=400, length=130, width=4), {"wind": 0.03}


def coupled_between_walls():
    """Held and insulated walls, a derivative of another field, and a field without diffusion."""
    terms = [
        Term("u", 2, 0.3),
        Term("u", 1, -0.2, "v"),
        Term("u", 0, 0.5, lambda u, v: u * v),
        Term("v", 2, 0.01, "u"),
        Term("v", 0, -0.1, "u"),
    ]
    system = System("walls", ["u", "v"], {}, terms, boundary={"u": (0.7, "insulated")})
    return Case(system, 30, [np.cos(X / 3), np.sin(X / 2)], [1]), {}


def flux_round_a_ring():
    system = System("ring", ["u"], {}, [Term("u", 2, 0.1), Term("u", 1, -0.5, lambda u: u * u)])
    return Case(system, 30, [np.sin(X * np.pi / 15)], [1]), {}


def flux_through_a_wall():
    terms = [Term("u", 2, 0.3), Term("u", 1, -0.1, lambda u, x: (1 + x / 30) * u * u)]
    system = System("inflow", ["u"], {"inflow": 1.0}, terms, boundary={"u": ("inflow", 0.2)})
    return Case(system, 30, [np.cos(X / 3)], [1]), {"inflow": 1.3}


@pytest.mark.parametrize(
    "problem", [burning_strip, coupled_between_walls, flux_round_a_ring, flux_through_a_wall]
)
def test_a_step_of_the_full_model_is_the_plain_one(problem):
    case, given = problem()
    system = case.system
    parameters = system.resolve(given)
    h = 0.4
    z = np.array(case.initial)
    compiled = solver.full_equations(system, parameters, z, case.dx, system.ends, h)
    work = solver.step_arrays(compiled, z, case.dx)
    outputs = solver.empty_outputs(z, np.array([h]), len(case.fronts), arrival=False)
    log = empty_log(1, len(case.fronts), len(z))
    start = Clock(t=0.0, step=h, n_written=0, low=0)
    clock, n_steps = advance(compiled, work, z, start, 1.0, case.tracker(), log, outputs)

    new, error = imex_step(case.initial.ravel(), h, system, case.operators, parameters)
    assert n_steps == 1 and np.abs(new - case.initial.ravel()).max() > 0.01
    np.testing.assert_allclose(z.ravel(), new, rtol=0, atol=1e-12 * np.abs(new).max())
    updated = error.reshape(z.shape)[-1, clock.low : case.cells - clock.low]  # of the last field
    np.testing.assert_allclose(work.error[: len(updated)], updated, rtol=1e-5, atol=1e-13)


@numba.njit
def _solve_diffusion(a, values):
    n_ghosts = ghost_cells(a)
    padded = values[(np.arange(len(values) + 2 * n_ghosts) - n_ghosts) % len(values)]
    row = np.empty(4)
    factorize(a, row)
    solve_in_place(row, padded)
    return padded[n_ghosts:-n_ghosts]


@given(st.floats(1e-3, 1e3), st.integers(32, 99))
def test_the_diffusion_filter_solves_its_system(a, n):
    values = np.random.default_rng(n).standard_normal(n)
    matrix = sp.eye_array(n) - a * derivative_matrix(n, 1.0, 2, "periodic")
    np.testing.assert_allclose(_solve_diffusion(a, values), spsolve(matrix, values), atol=1e-11)


@pytest.mark.parametrize("tracking", TRACKING)
@given(st.floats(8, 22), st.floats(0.7, 2))
def test_the_tracker_finds_the_plain_steepest_point(tracking, place, width):
    profile = -np.exp(-np.exp((place + 1e-3 - X) / width))  # lopsided, so that nothing ties
    (found,) = wfmor.track_fronts(profile[:, None], X, ["falling"], tracking=tracking)[0]
    assert found == pytest.approx(steepest_point(profile, -1, tracking) / 4, abs=1e-9)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@given(st.floats(-60, 60), st.sampled_from([1, 3, 5, 7, 9, 11]))
def test_the_shift_applies_the_plain_matrix(boundary, cells, degree):
    values = np.random.default_rng(degree).standard_normal(40)
    shift = Shift(0.5, boundary, degree)
    matrix = shift_matrix(40, cells, boundary, degree)
    np.testing.assert_allclose(shift(values, cells / 2), matrix @ values, atol=1e-12)
    np.testing.assert_allclose(shift.transposed(values, cells / 2), values @ matrix, atol=1e-11)


@numba.njit
def _products(x, matrix, low, high, out):
    add_product(0.5, x, matrix, low, high, out)


@given(st.integers(1, 9), st.integers(0, 70), st.integers(0, 70))
def test_vector_products_are_numpys(rows, low, high):
    random = np.random.default_rng(rows)
    x = random.standard_normal(rows)
    matrix = random.standard_normal((rows, 70))
    out = np.ones(70)
    _products(x, matrix, low, high, out)
    expected = np.ones(70)
    expected[low:high] += 0.5 * x @ matrix[:, low:high]
    np.testing.assert_allclose(out, expected, atol=1e-13)


def test_the_look_up_finds_the_plain_entry():
    look_up = numba.njit(lambda lattice, paths: nearest_entry(lattice, paths))
    visited = np.array([[0.0, -4, -6], [0, 5, 3], [0, 0.5, -1.5]])  # on a plane
    lattice = covering(visited, 0.5, 1.0)
    trials = np.random.default_rng(0).uniform([-8, -2, -3], [2, 7, 2], (400, 3))
    entries = [lattice.nearest(paths) for paths in trials]
    assert [look_up(lattice.packed, paths) for paths in trials] == entries
    assert -1 in entries and len(set(entries)) > 20


@pytest.fixture(scope="module")
def paper_rom(small):
    """Its hand-over's table has two dimensions, and one of its frames rests."""
    recipe = wfmor.preset("paper", small, modes=4, table_spacing=4.0)
    with warnings.catch_warnings(action="ignore", category=wfmor.ModelWarning):  # it is a poor one
        return wfmor.train(small, recipe=recipe, wind=[-0.01, 0.01])


@pytest.fixture(scope="module")
def plateau_rom():
    case, _ = equations.nagumo()
    return wfmor.train(case, modes=3)


@pytest.mark.parametrize("name", ["small_rom", "paper_rom"])
def test_the_switch_interpolates_the_plain_projection(name, request):
    rom = request.getfixturevalue(name)
    block = rom.late[0]
    lattice = block.start.lattice
    early = np.random.default_rng(0).standard_normal(rom.early.n_unknowns)
    paths = lattice.directions @ ((lattice.low + 0.47 * lattice.shape) * lattice.spacing)
    (start,), lost = start_block(block, early[None], (paths + block.front_origins)[None])
    assert lost == -1
    np.testing.assert_allclose(start, [*project(block.start, early, paths), *paths], atol=1e-9)


@pytest.mark.parametrize("name", ["small_rom", "paper_rom", "plateau_rom"])
def test_lifting_and_fronts_are_those_of_the_plain_reconstruction(name, request):
    rom = request.getfixturevalue(name)
    case = rom.case
    run = rom.solve(times=[0.83 * case.duration])
    state = sum(
        reconstruct(y[0], frames, rom.shift, case.cells) for frames, y in run._unknowns.late
    )
    np.testing.assert_allclose(run.states[:, 0], state, atol=1e-13 * np.abs(state).max())
    fronts = [case.dx * steepest_point(state[0], sign) for sign in (1, -1)]
    np.testing.assert_allclose(run.fronts[:, 0], fronts, atol=1e-8, rtol=0)


def test_fronts_before_the_switch_are_those_of_the_field(small_rom):
    run = small_rom.solve(times=[0.9 * small_rom.switch_time])
    fronts = [run.case.dx * steepest_point(run.temperature[:, 0], sign) for sign in (1, -1)]
    np.testing.assert_allclose(run.fronts[:, 0], fronts, atol=1e-8, rtol=0)
