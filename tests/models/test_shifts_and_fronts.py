import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks

import wfmor
from wfmor.models.shifts import Shift
from wfmor.models.slides import positive_peaks
from wfmor.models.tracking import straighten

X = np.arange(200) * 0.1
VALUES = np.random.default_rng(0).standard_normal(200)


@given(st.integers(-450, 450))
def test_whole_cells_move_values_exactly(cells):
    source = np.arange(200) - cells
    held = VALUES[np.clip(source, 0, 199)]
    expected = {
        "periodic": np.roll(VALUES, cells),
        "constant": held,
        "zero": held * (source == source % 200),
    }
    for boundary, values in expected.items():
        np.testing.assert_allclose(Shift(0.5, boundary)(VALUES, 0.5 * cells), values, atol=1e-12)


@given(st.floats(-3, 3), st.sampled_from([1, 3, 7]))
def test_polynomials_of_the_degree_shift_exactly(path, degree):
    moved = Shift(0.1, "zero", degree)((X / 20) ** degree, path)
    np.testing.assert_allclose(moved[40:-40], ((X - path) / 20)[40:-40] ** degree, atol=1e-12)


@given(st.floats(-3, 3))
def test_derivative_is_that_of_the_exact_shift(path):
    derivative = Shift(0.1, "constant", 7).derivative(np.tanh(X - 10), path)
    np.testing.assert_allclose(derivative, -(np.cosh(X - 10 - path) ** -2), atol=1e-5)


def test_a_path_that_is_nan_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        Shift(0.1)(VALUES, np.nan)


@pytest.mark.parametrize(
    ("tracking", "error"), [("subcell", 1e-5), ("cell", 0.0501), ("edge", 0.0501)]
)
def test_tracking_finds_known_fronts(tracking, error):
    t = np.linspace(0, 1, 30)
    left, right = 6 - 2 * t**2, 13 + 3 * t
    snapshots = np.tanh(2 * (X[:, None] - left)) - np.tanh(2 * (X[:, None] - right))
    found = wfmor.track_fronts(snapshots, X + 5, tracking=tracking)
    np.testing.assert_allclose(found - 5, [left, right], atol=error, rtol=0)


def test_straighten_keeps_the_start_and_the_ends():
    t = np.arange(11.0)
    np.testing.assert_allclose(
        straighten(t[None] ** 2, t, 0.5)[0], [0, 1, 4, 9, 16, 25, 40, 55, 70, 85, 100]
    )


@given(st.lists(st.integers(-2, 3), min_size=1, max_size=30))
def test_peaks_are_scipys(values):
    values = np.array(values, float)
    np.testing.assert_array_equal(positive_peaks(values), find_peaks(values, height=0.5)[0])
