"""Outliers, gaps, several fields, plateaus and target errors in shifted POD."""

import numpy as np
import pytest

import wfmor
from wfmor import checks
from wfmor.cli import main
from wfmor.models.shifts import Shift
from wfmor.studies import synthetic

X, CLEAN, PATHS, RANKS = synthetic.curved_wave()


def gap(result, truth=CLEAN):
    return np.linalg.norm(result.reconstruct() - truth) / np.linalg.norm(truth)


def plateau():
    x, t = np.linspace(0, 10, 300)[:, None], np.linspace(0, 1, 100)
    paths = np.array([-2.5 * np.sin(1.3 * t), 2 * t])
    return x[:, 0], np.tanh((x - 4 - paths[0]) / 0.2) - np.tanh((x - 6 - paths[1]) / 0.3), paths


def test_a_tenth_spoilt_is_set_aside_and_saved(tmp_path):
    dirty = synthetic.spoilt(CLEAN, 0.1, seed=3)
    dirty[100:120, 40:60] = np.nan
    wfmor.shifted_pod(dirty, X, PATHS, RANKS, "periodic", robust=True).save(tmp_path / "d.npz")
    result = wfmor.load(tmp_path / "d.npz")
    assert gap(result) < 1e-3
    np.testing.assert_allclose(result.outliers, dirty - CLEAN, atol=0.02)


@pytest.mark.parametrize("modes", [RANKS, [2, 1]])
def test_clean_data_lose_nothing_even_if_modes_are_missing(modes):
    plain = wfmor.shifted_pod(CLEAN, X, PATHS, modes, "periodic")
    robust = wfmor.shifted_pod(CLEAN, X, PATHS, modes, "periodic", robust=True)
    assert gap(robust) < 1.01 * gap(plain)
    assert not robust.outliers.any()


def test_huge_outliers_on_a_plateau():
    x, clean, paths = plateau()
    dirty = np.where(np.random.default_rng(0).random(clean.shape) < 0.1, 1e6, clean)
    assert gap(wfmor.shifted_pod(dirty, x, paths, robust=True), clean) < 1e-3


def test_gaps_need_robust():
    with pytest.raises(ValueError, match="holds nan"):
        wfmor.shifted_pod(np.where(CLEAN > 1, np.nan, CLEAN), X, PATHS)
    with pytest.raises(ValueError, match="is a gap"):
        wfmor.shifted_pod(np.nan * CLEAN, X, PATHS, robust=True)


@pytest.mark.parametrize("modes", [1, 2])
def test_a_plateau_takes_few_steps(modes):
    x, clean, paths = plateau()
    result = wfmor.shifted_pod(clean, x, paths, modes)
    assert gap(result, clean) < 1e-5
    assert result.iterations < 200


@pytest.mark.parametrize("boundary", ["constant", "zero", "periodic"])
def test_the_transposed_shift_is_the_transpose(boundary):
    random, shift = np.random.default_rng(1), Shift(0.5, boundary, 5)
    (a, b), paths = random.standard_normal((2, 9, 30)), random.uniform(-14, 14, 9)
    np.testing.assert_allclose(
        np.vecdot(shift(a, paths), b), np.vecdot(a, shift.transposed(b, paths))
    )


def test_a_target_error_finds_the_ranks_or_warns():
    result = wfmor.shifted_pod(CLEAN, X, PATHS, boundary="periodic", target_error=1e-4)
    assert [len(c) for c in result.coefficients] == RANKS
    noisy = CLEAN + 0.01 * np.random.default_rng(0).standard_normal(CLEAN.shape)
    with pytest.warns(wfmor.ModelWarning, match="was not reached"):
        wfmor.shifted_pod(noisy, X, PATHS, RANKS, "periodic", target_error=1e-4)


def test_fields_share_their_paths_and_no_shift_crosses_a_seam():
    fields = np.array([CLEAN, -2 * CLEAN])
    assert gap(wfmor.shifted_pod(fields, X, PATHS, RANKS, "periodic"), fields) < 1e-5
    with pytest.warns(wfmor.ModelWarning, match="taken as 2 fields"):
        result = wfmor.shifted_pod(np.vstack(fields), X, PATHS, RANKS, "periodic")
    assert gap(result, np.vstack(fields)) < 1e-5
    with pytest.warns(wfmor.ModelWarning, match="jump after every 400 rows"):
        wfmor.shifted_pod(np.vstack([CLEAN, CLEAN + 1]), np.arange(800) / 400, PATHS, 1, "periodic")


def test_the_command_takes_dirty_fields(tmp_path):
    x, clean, paths, _ = synthetic.crossing_pulses()
    fields = np.array([clean, 0.5 * clean])
    np.savez(tmp_path / "u.npz", u=synthetic.spoilt(np.vstack(fields), 0.05), paths=paths)
    options = "--fields 2 --length 1 --robust --target-error 1e-3 --boundary periodic -q"
    main(["decompose", str(tmp_path / "u.npz"), *options.split(), "-o", str(tmp_path / "m.npz")])
    assert gap(wfmor.load(tmp_path / "m.npz"), fields) < 1e-3


def test_gaps_that_nothing_can_fill():
    x, clean, paths = plateau()
    with pytest.raises(ValueError, match="field 2 is a gap"):
        wfmor.shifted_pod([clean, np.nan * clean], x, paths, robust=True)
    clean[:, 4] = np.nan
    with pytest.warns(wfmor.ModelWarning, match="snapshot 5 is a gap"):
        wfmor.shifted_pod(clean[::3, :20], x[::3], paths[:, :20], robust=True)


@pytest.mark.parametrize("noise", [1e-15, 1e-8, 1e-6])
def test_a_solvers_imaginary_noise_is_dropped(noise):
    noisy = CLEAN + 1j * noise * np.random.default_rng(0).standard_normal(CLEAN.shape)
    np.testing.assert_array_equal(checks.array("snapshots", noisy, 2), CLEAN)


@pytest.mark.parametrize("values", [CLEAN + 1e-3j * CLEAN, 1e6 + CLEAN + 1j * CLEAN])
def test_an_imaginary_signal_is_refused_even_beside_an_offset(values):
    with pytest.raises(ValueError, match="imaginary part or magnitude"):
        wfmor.shifted_pod(values, X, PATHS)


LINE = np.linspace(-10, 20, 600)[:, None]
T = np.linspace(0, 1, 60)


def swallowed(x, t, distance=4.2):
    """A front at 0 beside one that grows, and takes it over after t = 0.6."""
    return np.tanh(x / 2) + 1.2 * t * np.tanh((x - distance) / (2.5 - t))


@pytest.mark.parametrize(
    ("snapshots", "message"),
    [
        (swallowed(LINE, T), r"from x = 0\.08\d* to another wave at 4\.1\d* in snapshot 44"),
        (swallowed(LINE - 10 * T, T), "in snapshot 44"),
        (swallowed(LINE, T[::8]), "in snapshot 7"),
        (swallowed(LINE, T, 2.5), r"in snapshots \d+ to \d+"),
        (swallowed(LINE, np.linspace(0, 1, 600), 2.5), r"in snapshots \d+ to \d+"),
        (np.tanh((LINE - 5) / 3) + 0.1 * (1 - T) * np.tanh(5 * (LINE - 3)), "another wave at 5"),
    ],
)
@pytest.mark.parametrize(("sign", "kind"), [(1, "rising"), (-1, "falling")])
def test_a_slide_onto_another_wave_is_named(snapshots, message, sign, kind):
    with pytest.warns(wfmor.ModelWarning, match=message):
        wfmor.track_fronts(sign * snapshots, LINE, [kind])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(20))
def test_a_front_that_speeds_up_grows_and_widens_at_uneven_times_has_not_slid(seed):
    random = np.random.default_rng(seed)
    t = np.sort(random.random(random.integers(2, 80)))
    path = 12 * t ** random.uniform(1, 8)
    width = random.uniform(0.2, 1) + random.uniform(0, 2) * t
    height = 1 + random.uniform(0, 10) * t**4
    snapshots = height * (1 + np.tanh((LINE - path) / width)) + np.sin(9 * t)
    np.testing.assert_allclose(wfmor.track_fronts(snapshots, LINE, ["rising"])[0], path, atol=1e-3)


@pytest.mark.filterwarnings("error")
def test_neither_noise_nor_a_way_across_another_wave_is_a_slide():
    noise = 0.01 * np.random.default_rng(0).standard_normal((len(LINE), len(T)))
    wfmor.track_fronts(np.tanh((LINE - 8 * T) / 2) + noise, LINE, ["rising"])
    crossing = np.tanh((LINE - 5) / 3) + 0.2 * np.tanh(5 * (LINE + 3 - 16 * T))
    wfmor.track_fronts(crossing, LINE, ["rising"])
