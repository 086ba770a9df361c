import numpy as np
import pytest

import wfmor


def test_shapes_grid_and_known_values(waves):
    run = waves.solve()
    assert run.temperature.shape == run.fuel.shape == (3000, 1401)
    assert run.fronts.shape == (2, 1401)
    np.testing.assert_array_equal(run.t, np.arange(1401))
    np.testing.assert_array_equal(run.x, np.arange(3000) * 1000 / 3000)
    # From an independent NumPy version of the paper.
    assert run.fronts[0, 0] == pytest.approx(360.58, abs=0.02)
    assert run.temperature[:, 0].max() == pytest.approx(815.4, abs=0.05)
    assert (run.fronts[1, -1] - run.fronts[1, 700]) / 700 == pytest.approx(0.17195, abs=1e-5)


def test_separated_waves_start_from_the_papers_coefficients(waves):
    ignited = wfmor.ignition(duration=700).solve()
    start = waves.solve(beta=600, wind=0.01, times=[0, 1])
    np.testing.assert_allclose(start.temperature[:, 0], ignited.temperature[:, -1], atol=0.02)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"beta": float("nan")}, "beta must be a finite number"),
        ({"beta": 0}, "beta must be greater than 0"),
        ({"beta": "551"}, "one real number"),
        ({"beta": [540, 560]}, "one real number"),
        ({"beta": True}, "one real number"),
        ({"diffusivity": -1}, "diffusivity must be 0 or more"),
        ({"betta": 551}, "did you mean 'beta'"),
        ({"times": [3, 2]}, "2 follows 3"),
        ({"tolerance": 0}, "tolerance must be"),
    ],
)
def test_bad_parameters_are_refused(small, parameters, message):
    with pytest.raises(ValueError, match=message):
        small.solve(**parameters)


@pytest.mark.parametrize("make", [wfmor.ignition, wfmor.separated_waves])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cells": 10}, "cells must be from 32"),
        ({"cells": 10**9}, "cells must be from 32"),
        ({"cells": 3000.5}, "whole number"),
        ({"cells": 10**6}, "past the limit of 4 GB"),
        ({"duration": 1e12}, "past the limit"),
        ({"length": -1}, "length must be greater than 0"),
        ({"center": 1200}, "does not fit"),
        ({"duration": 5, "times": [1]}, "not both"),
    ],
)
def test_bad_cases_are_refused(make, options, message):
    with pytest.raises(ValueError, match=message):
        make(**options)


def test_bad_initial_states_are_refused(small):
    heat = small.initial[0]
    for arguments, message in [
        ((heat, np.ones(5)), "fuel has 5 values"),
        ((heat, 100), "fraction from 0 to 1"),
        ((np.r_[heat, np.nan],), r"nan at index \(900,\)"),
        ((np.zeros(100),), "0 rising fronts"),
        ((-heat,), "another order"),
    ]:
        with pytest.raises(ValueError, match=message):
            wfmor.fire(*arguments)


@pytest.mark.parametrize("every", [1, 100])
def test_lost_fronts_are_named(every):
    case = wfmor.ignition(cells=900, length=300, times=np.arange(0, 1301, every))
    with pytest.warns(wfmor.ModelWarning, match="front reaches the boundary"):
        case.solve()
    with pytest.warns(wfmor.ModelWarning, match="every front dies"):
        case.solve(beta=900)
    with pytest.warns(wfmor.ModelWarning) as caught:
        case.solve(wind=0.1)
    assert ["left front dies" in str(w.message) for w in caught] == [True, False]
    assert "right front reaches the boundary" in str(caught[1].message)
    assert caught[0].filename == __file__


def test_a_coarse_grid_warns():
    with pytest.warns(wfmor.ModelWarning, match="600 cells .* too few"):
        wfmor.ignition(cells=600, duration=500).solve()


def test_relative_error_is_the_trapezoidal_norm(small):
    t, ones = np.array([0.0, 1, 4]), np.ones((2, 3, small.cells))
    changed = ones * np.array([[1, 1, 1.1], [1, 1, 1]])[:, :, None]
    runs = [wfmor.Trajectory(small, {}, t, states) for states in (changed, ones)]
    errors = wfmor.relative_error(*runs)
    assert errors.temperature == pytest.approx(0.1 * np.sqrt(1.5 / 4))
    assert errors.fuel == 0
    with pytest.raises(ValueError, match="output times differ"):
        wfmor.relative_error(runs[0].at([0, 1]), runs[1])
    with pytest.raises(ValueError, match="t = 2 is not an output time"):
        runs[0].at(2)
