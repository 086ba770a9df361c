"""Shifted POD of waves that pass a wall, and of arrays whose axes may be misread."""

import numpy as np
import pytest
import xarray as xr

import wfmor
from wfmor import plots
from wfmor.offline.pod import pod_errors

X = np.linspace(0, 20, 121)
T = np.linspace(0, 1, 40)
HEAD = 1 + 17 * T


def bump(centre, width=1.0):
    return np.exp(-(((X[:, None] - centre) / width) ** 2))


def long_pulse(head, x=X):
    return np.tanh((x[:, None] - head + 5) / 0.8) / 2 - np.tanh((x[:, None] - head) / 0.5) / 2


def distance(result, truth):
    return np.linalg.norm(result.reconstruct() - truth) / np.linalg.norm(truth)


#: Snapshots, their paths, and their ranks.
AT_WALLS = {
    "enters": (long_pulse(HEAD), [HEAD], 1),
    "enters from the right": (long_pulse(HEAD)[::-1], [-HEAD], 1),
    "passes through": (long_pulse(32 * T - 3), [32 * T], 1),
    "endless": (np.sin(X[:, None] - 50 * T), [50 * T], 1),
    "swings": (np.sin(X[:, None] - 6 * np.sin(7 * T)), [6 * np.sin(7 * T)], 1),
    "is reflected": (bump(10 + 20 * T) - bump(30 - 20 * T), [20 * T, -20 * T], 1),
    "changes shape": (long_pulse(HEAD) + np.sin(6 * T) * bump(HEAD - 3), [HEAD], 2),
    "two fields": (np.array([long_pulse(HEAD), 1 - long_pulse(HEAD)]), [HEAD], 1),
}


@pytest.mark.parametrize("name", AT_WALLS)
def test_a_frame_covers_all_that_its_wave_shows(name, tmp_path):
    snapshots, paths, rank = AT_WALLS[name]
    wfmor.shifted_pod(snapshots, X, paths, rank).save(tmp_path / "modes.npz")
    result = wfmor.load(tmp_path / "modes.npz")
    assert result.error < 2e-4
    assert distance(result, snapshots) == pytest.approx(result.error, rel=1e-6)
    for modes in result.modes:
        columns = modes.reshape(-1, rank)
        np.testing.assert_allclose(columns.T @ columns, np.eye(rank), atol=1e-12)


@pytest.mark.parametrize("boundary", ["constant", "zero"])
def test_the_whole_mode_is_the_wave_beyond_the_wall_too(boundary):
    result = wfmor.shifted_pod(long_pulse(HEAD), X, [HEAD], boundary=boundary)
    grid, modes = result.whole_modes(0)
    seen = (grid >= -16) & (grid <= 20)
    first = modes @ result.coefficients[0][:, :1]
    np.testing.assert_allclose(first[seen], long_pulse(HEAD[0], grid[seen]), atol=1e-3)


def test_the_figure_shows_whole_modes_of_one_size():
    snapshots, paths, rank = AT_WALLS["changes shape"]
    result = wfmor.shifted_pod(snapshots, X, paths, rank)
    axes = plots.decomposition(result, snapshots, pod_errors(snapshots))
    for line in axes[1, 0].lines:
        assert line.get_xdata()[0] < -16
        assert np.linalg.norm(line.get_ydata()) == pytest.approx(1)


def test_outliers_and_gaps_are_mended_in_a_wave_that_enters():
    clean = long_pulse(HEAD)
    random = np.random.default_rng(0)
    dirty = np.where(random.random(clean.shape) < 0.03, 3.0, clean)
    dirty[random.random(clean.shape) < 0.02] = np.nan
    assert distance(wfmor.shifted_pod(dirty, X, [HEAD], robust=True), clean) < 1e-3


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_wave_inside_the_grid_gets_no_margins(noise):
    snapshots = bump(5 + 9 * T) + noise * np.random.default_rng(0).normal(size=(len(X), len(T)))
    assert wfmor.shifted_pod(snapshots, X, [9 * T]).margins == ()


def test_a_long_path_in_the_wrong_unit_is_refused():
    with pytest.raises(ValueError, match="units of x"):
        wfmor.shifted_pod(np.sin(X[:, None] - 5 * T), X, [50 * T])


@pytest.mark.parametrize(
    ("snapshots", "path"),
    [(bump(5 + 9 * T), -9 * T), (np.outer(np.sin(X), np.cos(5 * T)), 3 * T)],
    ids=["wrong sign", "standing wave"],
)
def test_a_result_that_is_no_better_than_pod_says_so(snapshots, path):
    values = np.linalg.svd(snapshots, compute_uv=False)
    of_pod = round(np.linalg.norm(values[1:]) / np.linalg.norm(values), 2)
    with pytest.warns(wfmor.ModelWarning, match=f"no better than the {of_pod:g}"):
        wfmor.shifted_pod(snapshots, X, [path])


SPEED_PATHS = np.outer([6, 12], T)
PULSE_RUNS = np.array([bump(4 + path) for path in SPEED_PATHS])
FRONT_RUNS = np.tanh(X[:, None] - 4 - SPEED_PATHS[:, None])


@pytest.mark.parametrize("runs", [PULSE_RUNS, FRONT_RUNS], ids=["pulses", "fronts"])
@pytest.mark.parametrize("paths", [SPEED_PATHS, [9 * T]], ids=["a path each", "one path"])
def test_runs_are_not_taken_for_fields_in_silence(runs, paths):
    with pytest.warns(wfmor.ModelWarning, match="as 2 fields .* runs would; .*hstack"):
        wfmor.shifted_pod(runs, X, paths, tolerance=1e-3)


def test_runs_that_are_joined_in_time_share_one_mode():
    joined = np.hstack(PULSE_RUNS)
    assert distance(wfmor.shifted_pod(joined, X, np.hstack(SPEED_PATHS)), joined) < 1e-4


def test_a_plane_is_not_taken_for_fields_in_silence():
    plane = bump(5 + 9 * T, 2)[::6, None] * bump(5 + 9 * T, 2)
    with pytest.warns(wfmor.ModelWarning, match="rows of a plane"):
        wfmor.shifted_pod(plane, X, [9 * T])
    with pytest.raises(ValueError, match="one line through the plane"):
        wfmor.shifted_pod(plane.swapaxes(0, 1), X, [9 * T])


RIGHT = bump(5 + 9 * T)
LEFT = bump(15 - 9 * T)


@pytest.mark.parametrize(
    ("fields", "paths"),
    [
        ([RIGHT + LEFT, RIGHT - LEFT], [9 * T, -9 * T]),
        ([1000 * RIGHT, np.tanh(X[:, None] - 5 - 9 * T)], [9 * T]),
        ([bump(4 + 9 * T + k / 3) for k in range(10)], [9 * T]),
        ([RIGHT, bump(10 + 0 * T)], [9 * T, 0 * T]),
        ([RIGHT, np.ones(RIGHT.shape)], [9 * T]),
    ],
    ids=["sound", "scales", "ten species", "one stands", "one is level"],
)
def test_true_fields_get_no_warning(fields, paths):
    assert distance(wfmor.shifted_pod(fields, X, paths), np.array(fields)) < 1e-3


def test_named_fields_may_have_waves_of_their_own():
    dataset = xr.Dataset({"right": (("x", "t"), RIGHT), "left": (("t", "x"), LEFT.T)})
    for fields in {"right": RIGHT, "left": LEFT}, dataset:
        result = wfmor.shifted_pod(fields, X, [9 * T, -9 * T])
        assert distance(result, np.array([RIGHT, LEFT])) < 1e-4
    with pytest.raises(ValueError, match=r"'x': \(121,\)}; give only fields"):
        wfmor.shifted_pod({"u": RIGHT, "x": X}, X, [9 * T])


@pytest.mark.parametrize("dims", [("t", "x"), ("Time (s)", "depth"), ("frame", "position")])
def test_the_labels_of_a_square_data_array_count(dims):
    path = np.linspace(0, 9, len(X))
    result = wfmor.shifted_pod(xr.DataArray(bump(5 + path).T, dims=dims), X, [path])
    assert distance(result, bump(5 + path)) < 1e-4


def test_labels_name_a_third_axis_and_the_time_of_the_paths():
    fields = np.array([RIGHT, 2 * RIGHT])
    labelled = xr.DataArray(fields.T, dims=("time", "x", "field"))
    paths = xr.DataArray(9 * T[:, None], dims=("time", "wave"))
    assert distance(wfmor.shifted_pod(labelled, X, paths), fields) < 1e-4
    for name, kind in ("run", "runs"), ("y", "a plane"):
        with pytest.warns(wfmor.ModelWarning, match=f"its name '{name}' suggests {kind}"):
            wfmor.shifted_pod(labelled.rename(field=name), X, paths)
