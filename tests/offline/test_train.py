from dataclasses import replace

import numpy as np
import pytest

import wfmor
from wfmor.offline.lattice import affordable_spacing, covering
from wfmor.offline.split import partition
from wfmor.studies import equations


def errors(rom, points):
    runs = (rom.case.solve(times=rom.case.times[::20], tolerance=1e-6, **point) for point in points)
    return [wfmor.relative_error(rom.solve(times=r.t, **r.parameters), r).temperature for r in runs]


@pytest.mark.parametrize("lowest", [480, 540, 600])
@pytest.mark.parametrize(("make", "limit"), [(wfmor.separated_waves, 1e-3), (wfmor.ignition, 2e-3)])
def test_default_accuracy_at_full_size(make, limit, lowest):
    rom = wfmor.train(make(), beta=[lowest, lowest + 20, lowest + 40])
    worst = max(errors(rom, [{"beta": lowest + offset} for offset in (0, 4.5, 17, 35.5, 40)]))
    assert worst < limit
    assert worst < 2 * rom.error


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4])
def test_tolerance_holds_where_it_was_not_checked(small_data, tolerance):
    rom = wfmor.train(small_data, tolerance=tolerance)
    assert [point["beta"] for point in rom.checked] == [550, 570]
    assert max(rom.error, *errors(rom, [{"beta": 544}, {"beta": 577}])) <= tolerance
    assert f"{tolerance:g}, met" in repr(rom)


def test_an_unreachable_tolerance_is_reported(small):
    with pytest.warns(wfmor.ModelWarning, match="tolerance 1e-09 was not reached"):
        rom = wfmor.train(small, beta=560, tolerance=1e-9)
    assert 1e-9 < rom.error < 1e-3
    assert "NOT MET" in rom._repr_html_()


def test_every_recipe_takes_a_tolerance(small_data, waves_data):
    rom = wfmor.train(small_data, recipe="pod-deim", tolerance=1e-2)
    assert max(errors(rom, [{"beta": 555}])) < 1e-2
    rom = wfmor.train(waves_data, recipe="paper", tolerance=1e-3)
    assert rom.recipe.modes == 2  # the published table has 6e-3 for one mode, and 4e-4 for two


def test_a_poor_model_warns(small):
    with pytest.warns(wfmor.ModelWarning, match="this model errs by"):
        wfmor.train(small, recipe="paper", modes=1)


def test_the_adjoint_improves_the_speed(small_data, small_rom):
    plain = wfmor.train(small_data, recipe=replace(small_rom.recipe, path_test="residual"))
    exact = small_data.case.solve(beta=555).fronts[0, -1]
    offsets = [abs(rom.solve(beta=555).fronts[0, -1] - exact) for rom in (small_rom, plain)]
    assert offsets[0] < min(offsets[1], 2e-3)


def test_the_partition_sums_to_one_and_keeps_each_front():
    weights = partition(np.arange(100.0), np.array([10.0, 40, 90]))
    np.testing.assert_allclose(weights.sum(axis=0), 1)
    np.testing.assert_allclose(weights[:, [10, 40, 90]], np.eye(3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beta": [540, np.nan]}, "nan at index"),
        ({"beta": [540, -1]}, "greater than 0"),
        ({"beta": []}, "non-empty"),
        ({"beta": [[540, 560]]}, "1-D"),
        ({"beta": np.linspace(540, 580, 300)}, "from 1 to 250"),
        ({"bta": [540]}, "did you mean 'beta'"),
        ({"recipe": "papers"}, "did you mean 'paper'"),
        ({"modes": 0}, "at least 1"),
        ({"modes": 2.5}, "whole number"),
        ({"recipe": "pod-deim", "modes": 5000}, "rank, which is at most 401"),
        ({"recipe": "pod-deim", "modes": 400}, "have rank"),
        ({"modes": 3, "tolerance": 1e-3}, "not both"),
        ({"tolerance": -1}, "greater than 0"),
        ({"beta": [560, 2000]}, "beta=2000: every front dies"),
        ({"wind": [0, 0.1]}, "wind=0.1: the left front dies"),
        ({"beta": [100]}, "reaches the boundary"),
    ],
)
def test_bad_training_is_refused(small, options, message):
    with pytest.raises(ValueError, match=message):
        wfmor.train(small, **options)


def test_fronts_that_never_part_are_refused():
    pulses = equations.fitzhugh_nagumo()[0]
    short = wfmor.Case(pulses.system, 300, pulses.initial[:, 1800:2700], [0, 60], pulses.fronts)
    with pytest.raises(ValueError, match="reaction between the fronts has not stopped"):
        wfmor.train(short)


def test_a_fire_that_still_burns_between_its_fronts_is_split_about_that_plateau():
    case = wfmor.ignition(cells=900, length=300, duration=40)
    assert wfmor.relative_error(wfmor.train(case).solve(), case.solve()).temperature < 1e-3


def test_inconsistent_recipes_are_refused():
    for changes in (
        {"separation": "cut"},
        {"resting_modes": 1},
        {"degree": 4},
        {"mean_wave": False},
    ):
        with pytest.raises(ValueError, match="needs|odd"):
            wfmor.Recipe(**changes)


def test_wind_and_beta_together(windy_rom):
    for beta, wind in np.random.default_rng(1).uniform([540, -0.03], [580, 0.03], (4, 2)):
        runs = (model.solve(beta=beta, wind=wind) for model in (windy_rom, windy_rom.case))
        assert wfmor.relative_error(*runs).temperature < 1e-3


def test_a_narrow_ignition_off_the_middle():
    rom = wfmor.train(wfmor.ignition(center=420, peak=1000, width=8), beta=[540, 560, 580])
    assert rom.switch_time < 100
    assert max(errors(rom, [{"beta": 544.5}, {"beta": 575}])) < 3e-4


@pytest.mark.parametrize(("winds", "dimensions"), [([0.0], 1), ([-0.03, 0.03], 2)])
def test_the_paths_decide_what_the_tables_cover(winds, dimensions):
    t = np.linspace(0, 2100, 50)
    paths = np.hstack([np.outer([w - c, w + c], t) for w in winds for c in (0.16, 0.18)])
    lattice = covering(paths, spacing := affordable_spacing(paths, 1 / 3, 20), 20)
    assert lattice.directions.shape == (2, dimensions) and len(lattice.paths) < 3000
    assert (spacing == 1 / 3) == (dimensions == 1)
    assert np.abs(lattice.paths[:, :, None] - paths).max(axis=1).min(axis=0).max() <= spacing / 2


def test_training_data_solves_in_both_released_forms(small_data):
    times = np.array([0.0, 20.0])
    (own,) = small_data.solve(({"beta": 551.0},), times, "own runs")
    np.testing.assert_array_equal(own.states, small_data.case.solve(beta=551, times=times).states)
    by_name = small_data.solve(samples=small_data.samples, times=times, what="", tolerance=1e-6)
    for run, same in zip(small_data.solve(times, "runs"), by_name, strict=True):
        np.testing.assert_array_equal(run.states, same.states)


@pytest.mark.parametrize("no", ["no", "False", "0", 0, np.False_])
def test_a_flag_counts_by_what_it_says(no):
    assert wfmor.Recipe(mean_wave=no, path_test="residual").mean_wave is False
    with pytest.raises(ValueError, match="mean_wave must be True or False, not 'never'"):
        wfmor.Recipe(mean_wave="never")
