"""The compiled, tabulated equations against the reference on the whole grid, and against SciPy."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import wfmor
from wfmor.models.courses import course_of
from wfmor.models.shifts import Shift
from wfmor.offline.lattice import covering
from wfmor.offline.tabulate import tabulate
from wfmor.online import equation_kernels as kernels
from wfmor.online.block import Block
from wfmor.online.frames import Frame, ShiftedBasis, by_field
from wfmor.online.inverse_kernels import Pivoting, invert
from wfmor.online.jacobian_kernels import jacobian, jacobian_arrays
from wfmor.online.phases import kernel_member
from wfmor.online.reduced_equations import reduced_rates
from wfmor.online.reference import minimal_residual, solve_reference


@numba.njit
def _evaluate(tables, member, y):
    rate = np.empty(len(y))
    slopes = np.empty((len(y), len(y)))
    work = kernels.rate_arrays(tables, member.functions.max() + 1, len(y) - len(tables.frame_of))
    kernels.rates(tables, member, work, 0.0, y, rate)
    jacobian(tables, member, work, jacobian_arrays(work), y, slopes)
    return rate, slopes.T


def compiled(case, block, given=None):
    parameters = case.system.resolve({"wind": 0.02} if given is None else given)
    course = course_of(case.system, parameters, case.initial, case.dx, case.duration)
    equations = kernel_member(case, course)
    return lambda y: _evaluate(block.packed, equations, y)


@pytest.fixture(scope="module")
def three_frames():
    """Three overlapping frames and a resting one, with reaction modes that span every cell."""
    x, rng = np.arange(40.0), np.random.default_rng(1)
    case, shift = wfmor.fire(x, length=40, fronts=(), duration=1), Shift(1.0)
    frames = [
        Frame(
            by_field(list(rng.random((2, 2, 40)) * [[[500]], [[1]]])),
            np.eye(40)[: 0 if moving else 40],
            moving,
        )
        for moving in (True, True, True, False)
    ]
    lattice = covering(np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 2]]), 0.5, 0, whole_box=True)
    tables = tabulate(ShiftedBasis(frames, shift), case.operators, lattice)
    y = np.r_[rng.random(16), 0.5, 1.0, 1.5]
    return case, shift, Block(tuple(frames), tables, y, np.ones(19), 0.0), y


def test_tables_give_the_minimal_residual(three_frames):
    case, shift, block, y = three_frames
    reference = minimal_residual(case, block.frames, shift, case.system.resolve({"wind": 0.02}))
    np.testing.assert_allclose(compiled(case, block)(y)[0], reference(0, y), rtol=1e-7)


def test_compiled_rates_are_the_plain_ones(three_frames):
    case, _, block, y = three_frames
    parameters = case.system.resolve({"wind": 0.02})
    plain = reduced_rates(y, block, case, parameters)
    np.testing.assert_allclose(compiled(case, block)(y)[0], plain, rtol=1e-10)


@pytest.mark.filterwarnings("ignore:this model errs")
@pytest.mark.parametrize("options", [{"modes": 4}, {"recipe": "pod-deim", "modes": 6}])
def test_so_they_are_with_two_functions_and_held_walls(options):
    terms = [
        wfmor.Term("u", 2, 0.02),
        wfmor.Term("u", 1, -0.5, lambda u: u * u),
        wfmor.Term("u", 0, 0.3, lambda u, x: (1 + x / 9) * u * u * (1 - u)),
    ]
    system = wfmor.System("two", ["u"], {}, terms, boundary={"u": (1.0, "insulated")})
    step = 0.5 - 0.5 * np.tanh(np.arange(200) / 10 - 7)
    rom = wfmor.train(wfmor.Case(system, 3, [step], [1.5], ["falling"]), **options)
    block = rom.early or rom.late[0]
    evaluate = compiled(rom.case, block, {})

    def plain(y):
        return reduced_rates(y, block, rom.case, {})

    rate, slopes = evaluate(block.start)
    np.testing.assert_allclose(rate, plain(block.start), rtol=1e-9, atol=1e-12)
    nudges = 1e-5 * np.eye(len(rate))
    columns = [(plain(block.start + h) - plain(block.start - h)) / 2e-5 for h in nudges]
    np.testing.assert_allclose(slopes, np.transpose(columns), atol=1e-5 * np.abs(columns).max())


def test_jacobian_matches_differences(three_frames):
    case, _, block, y = three_frames
    evaluate = compiled(case, block)
    columns = [(evaluate(y + h)[0] - evaluate(y - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(y))]
    np.testing.assert_allclose(
        evaluate(y)[1], np.transpose(columns), atol=1e-5 * np.abs(columns).max()
    )


@pytest.mark.parametrize("integrator", ["stiff", "explicit"])
def test_integrators_match_scipy(waves_data, integrator):
    rom = wfmor.train(
        waves_data, recipe=wfmor.Recipe(modes=5, integrator=integrator, step_tolerance=1e-9)
    )
    block, t = rom.late[0], np.linspace(0, 300, 77)
    evaluate = compiled(rom.case, block)
    exact = solve_ivp(
        lambda _, y: evaluate(y)[0], (0, 300), block.start, "DOP853", t, rtol=1e-12, atol=1e-11
    )
    with pytest.warns(wfmor.ModelWarning, match="outside the trained range"):
        history = rom.solve(times=t, wind=0.02)._unknowns.late[0][1]
    assert np.abs((history - exact.y.T) / block.scales).max() < 1e-7


def test_hyper_reduction_stays_close_to_the_reference(waves_data):
    rom = wfmor.train(waves_data, recipe="paper", modes=2)
    reference, full = solve_reference(rom), waves_data.runs[0]
    assert wfmor.relative_error(reference, full).temperature < 1e-3
    assert wfmor.relative_error(rom.solve(), reference).temperature < 1e-3


def test_a_path_for_each_mode(waves_data):
    rom = wfmor.train(waves_data, recipe="paper", modes=1)
    run = solve_reference(rom, path_per_mode=True)
    assert run._unknowns.late[0][1].shape[1] == 4 + 4
    assert wfmor.relative_error(run, waves_data.runs[0]).temperature < 2e-2
    np.testing.assert_allclose(run.fronts, waves_data.runs[0].fronts, atol=0.5)


def test_a_singular_mass_matrix_says_when(waves_data):
    rom = wfmor.train(waves_data, recipe="paper", modes=1)
    broken = replace(rom, late=(replace(rom.late[0], start=np.zeros(6)),))
    with pytest.raises(wfmor.SolveError, match="mass matrix is singular at t = 0"):
        broken.solve()


def test_a_path_that_leaves_the_tables_says_when(waves_data):
    rom = wfmor.train(waves_data, recipe="paper", modes=2)
    with (
        pytest.warns(wfmor.ModelWarning),
        pytest.raises(wfmor.SolveError, match=r"leaves the tables at t = \d"),
    ):
        rom.solve(wind=0.02)


@pytest.mark.filterwarnings("ignore:this model errs")
def test_an_unstable_model_says_when(waves_data):
    rom = wfmor.train(waves_data, recipe="pod-deim", modes=5)
    tables = replace(rom.early.tables, linear=-1e4 * rom.early.tables.linear)
    with pytest.raises(wfmor.SolveError, match="step size collapsed at t = "):
        replace(rom, early=replace(rom.early, tables=tables)).solve()


@pytest.mark.parametrize("integrator", ["stiff", "explicit"])
@pytest.mark.parametrize("table", ["linear", "reaction", "drift", "samples", "start", "path"])
def test_nan_anywhere_stops_the_solve(waves_data, integrator, table):
    rom = wfmor.train(waves_data, recipe=wfmor.Recipe(modes=4, integrator=integrator))
    block = rom.late[0]
    values = np.array(getattr(block.tables, table, block.start))
    values.flat[-1 if table == "path" else 0] = np.nan
    if table in ("start", "path"):
        block = replace(block, start=values)
    else:
        block = replace(block, tables=replace(block.tables, **{table: values}))
    with pytest.raises(wfmor.SolveError, match="at t = 0"):
        replace(rom, late=(block, rom.late[1])).solve()


def test_small_matrices_are_inverted_and_nan_is_singular():
    call = numba.njit(lambda matrix, room: invert(matrix, room))
    room = Pivoting(np.empty(40, np.intp), np.empty(40), np.empty(40))
    for n in (1, 7, 8, 37):
        matrix = np.random.default_rng(n).standard_normal((n, n))
        assert call(inverse := matrix.copy(), room) > 0
        np.testing.assert_allclose(inverse @ matrix, np.eye(n), atol=1e-10)
    assert call(np.array([[2.0, 0], [0, np.nan]]), room) == 0


def test_a_reduced_front_that_dies_says_when(small_rom):
    weak = tuple(replace(block, least_reaction=10.0) for block in small_rom.late)
    with pytest.raises(wfmor.SolveError, match=r"left front dies by t = \d"):
        replace(small_rom, late=weak).solve()


def test_a_hand_over_off_its_table_says_when(small_rom):
    moved = replace(small_rom.tracker, first=small_rom.tracker.first + 60)
    with pytest.raises(wfmor.SolveError, match="leaves the tables at t = 7"):
        replace(small_rom, tracker=moved).solve()
