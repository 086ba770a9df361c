"""``track_fronts`` on snapshots that users bring: noisy, at rest, or with several waves."""

import numpy as np
import pytest
import xarray as xr

import wfmor

X = np.linspace(0, 10, 200)
CELL = X[1]
PATH = np.linspace(2.5, 7, 60)
AHEAD = X[:, None] - PATH
NOISE = np.random.default_rng(0).standard_normal(AHEAD.shape)


def step(path, width=0.6):
    return 0.5 - 0.5 * np.tanh((X[:, None] - path) / width)


#: Snapshots, their fronts, and how far those are ahead of the path.
WAVES = {
    "wide": (step(PATH), ["falling"], [0]),
    "sharp": (step(PATH, 0.1), ["falling"], [0]),
    "lopsided": (np.exp(-np.exp(-AHEAD / 0.4)), ["rising"], [0]),
    "pulse": (np.exp(-2 * AHEAD**2), ["rising", "falling"], [-0.5, 0.5]),
    "stairs": (0.7 * step(PATH - 1, 0.3) + 0.3 * step(PATH + 1, 0.3), ["falling"] * 2, [-1, 1]),
}
SPOILERS = {
    "added": lambda u: u + 0.01 * NOISE,
    "relative": lambda u: u * (1 + 0.01 * NOISE),
    "rounded": lambda u: u.round(2),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize("wave", WAVES)
def test_noise_of_a_percent_leaves_a_path_within_about_a_cell(wave, spoiler):
    clean, fronts, offsets = WAVES[wave]
    found = wfmor.track_fronts(SPOILERS[spoiler](clean), X, fronts)
    np.testing.assert_allclose(found, np.add.outer(offsets, PATH), atol=1.3 * CELL)


def test_a_noisy_front_goes_round_a_ring():
    phase = 2 * np.pi * (X[:, None] - 3 * PATH) / (len(X) * CELL)
    found = wfmor.track_fronts(np.sin(phase) + 0.01 * NOISE, X, ["rising"], periodic=True)
    np.testing.assert_allclose(found[0], 3 * PATH, atol=CELL)


@pytest.mark.parametrize(
    "snapshots",
    [
        step(PATH) + 0.1 * NOISE,
        step(PATH) * np.geomspace(1, 0.03, len(PATH)) + 0.01 * NOISE,
        step(np.linspace(5, 9.7, len(PATH))) + 0.01 * NOISE,
    ],
    ids=["strong", "decaying", "at a wall"],
)
def test_noise_that_smoothing_cannot_cure_is_named(snapshots):
    with pytest.warns(wfmor.ModelWarning, match="noise leaves the front uncertain"):
        wfmor.track_fronts(snapshots, X, ["falling"])


def test_the_smoothing_can_be_set():
    ripples = 0.01 * np.sin(2 * np.pi * X[:, None] / 0.8)
    found = wfmor.track_fronts(step(PATH) + ripples, X, ["falling"], smoothing=0.4)
    np.testing.assert_allclose(found[0], PATH, atol=0.5 * CELL)
    with pytest.raises(ValueError, match="from 0 to 1, not 8; give it in the units of x"):
        wfmor.track_fronts(step(PATH), X, ["falling"], smoothing=8)


@pytest.mark.parametrize(
    "snapshots",
    [step(PATH, 0.03), 1.0 * (AHEAD < 0), np.maximum(1 - AHEAD**2, 0), step(PATH).astype("f4")],
    ids=["steep", "shock", "kink", "single precision"],
)
def test_clean_snapshots_are_not_smoothed(snapshots):
    np.testing.assert_array_equal(
        wfmor.track_fronts(snapshots, X, ["falling"]),
        wfmor.track_fronts(snapshots, X, ["falling"], smoothing=0),
    )


def test_a_solvers_snapshots_are_not_smoothed(small_data):
    for run in small_data.runs:
        np.testing.assert_array_equal(
            wfmor.track_fronts(run.temperature, run.x),
            wfmor.track_fronts(run.temperature, run.x, smoothing=0),
        )


def two_solitons(x, t):
    """The exact solution of u_t + 6 u u_x + u_xxx = 0 that is 6 sech² x at t = 0."""
    top = 3 + 4 * np.cosh(2 * x - 8 * t) + np.cosh(4 * x - 64 * t)
    return 12 * top / (3 * np.cosh(x - 28 * t) + np.cosh(3 * x - 36 * t)) ** 2


@pytest.mark.parametrize("n_t", [30, 300])
def test_solitons_that_part_leave_the_front_on_the_first(n_t):
    x = np.linspace(-5, 15, 600)
    found = wfmor.track_fronts(two_solitons(x[:, None], np.linspace(0, 0.7, n_t)), x, ["falling"])
    crest = 16 * 0.7 + np.log(3) / 4
    assert found[0, -1] == pytest.approx(crest + np.arctanh(3**-0.5) / 2, abs=1e-3)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("n_t", [12, 100])
def test_a_jump_within_a_train_that_grows_from_a_wide_wave_is_named(n_t, periodic):
    t = np.linspace(0, 1, n_t)
    moving = X[:, None] - t
    first = t * (1.4 - t) / np.cosh((moving - 6) / 0.15) ** 2
    second = 0.6 * t**2 / np.cosh((moving - 5) / 0.15) ** 2
    wide = 0.3 * (1 - t) * np.exp(-(((moving - 4.7) / 2) ** 2))
    with pytest.warns(wfmor.ModelWarning, match=r"jumps from x = 6\.\d+ to another wave at [56]\."):
        wfmor.track_fronts(wide + first + second, X, ["falling"], periodic=periodic)


@pytest.mark.parametrize("reynolds", [45, 50, 60, 300])
@pytest.mark.parametrize("n_t", [15, 100])
def test_a_front_that_nears_a_wall_has_not_jumped(reynolds, n_t):
    def n_wave(x):
        age = np.linspace(1, 3, n_t)
        exponent = reynolds * (x[:, None] ** 2 / (4 * age) - 1 / 16)
        return x[:, None] / age / (1 + np.sqrt(age) * np.exp(exponent))

    x = np.linspace(0, 1, 128)
    fine = np.linspace(0, 1, 5000)
    steepest = fine[np.gradient(n_wave(fine), axis=0).argmin(axis=0)]
    found = wfmor.track_fronts(n_wave(x), x, ["falling"])
    np.testing.assert_allclose(found[0], steepest, atol=1e-3)


def test_a_train_of_like_waves_has_not_jumped():
    x = np.arange(40) / 40
    path = np.linspace(0, 0.1, 100)
    found = wfmor.track_fronts(
        np.sin(12 * np.pi * (x[:, None] - path)), x, ["rising"], periodic=True
    )
    np.testing.assert_allclose(found[0] - found[0, 0], path, atol=1e-4)


@pytest.mark.parametrize(
    "first",
    [0.0, 0.3, 1e-16 * NOISE[:, 0], 0.01 * NOISE[:, 0], np.eye(len(X))[0]],
    ids=["zero", "level", "round-off", "noise", "inflow"],
)
def test_a_first_snapshot_at_rest_takes_the_next_position(first):
    snapshots = step(PATH)
    snapshots[:, 0] = first
    with pytest.warns(wfmor.ModelWarning, match="not yet there in snapshot 1, .* from snapshot 2"):
        found = wfmor.track_fronts(snapshots, X, ["falling"])
    np.testing.assert_allclose(found[0], [PATH[1], *PATH[1:]], atol=1e-6)


def test_fronts_that_no_snapshot_has_are_refused():
    snapshots = step(PATH)
    snapshots[:, 0] = 0
    with pytest.raises(ValueError, match="no snapshot has all the fronts"):
        wfmor.track_fronts(snapshots, X, ["rising"])


def test_a_front_beyond_the_walls_is_named():
    path = np.arange(-1.5, 13)
    with pytest.warns(wfmor.ModelWarning) as caught:
        found = wfmor.track_fronts(step(path, 0.2), X, ["falling"])
    enters, leaves = (str(warning.message) for warning in caught)
    assert "not yet there in snapshots 1 to 2" in enters
    assert "end of the grid in snapshot 13" in leaves
    np.testing.assert_allclose(found[0, 2:12], path[2:12], atol=1e-3)


def test_the_labels_of_a_square_data_array_count():
    path = np.linspace(3, 7, len(X))
    labelled = xr.DataArray(step(path).T, dims=("time", "x"))
    np.testing.assert_allclose(wfmor.track_fronts(labelled, X, ["falling"])[0], path, atol=1e-6)
