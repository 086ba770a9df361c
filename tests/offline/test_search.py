"""The search for mode counts along given paths: what it tries, and when it gives up."""

import warnings

import numpy as np
import pytest

import wfmor
from wfmor.offline import overlapping, search

X = np.arange(100) / 100
DRIFT = wfmor.System(
    "drift", ["u"], {"c": 1.0}, [wfmor.Term("u", 1, lambda p: -p["c"]), wfmor.Term("u", 2, 1e-3)]
)


def spreading_pulse(t, c=1.0):
    """The exact solution (n_x, n_t), with the images of the pulse round the ring."""
    variance = 0.04**2 + 2e-3 * t
    distances = [X[:, None] - 0.5 - c * t + lap for lap in range(-1, 3)]
    return sum(0.04 / np.sqrt(variance) * np.exp(-(d**2) / (2 * variance)) for d in distances)


def ring(direction=1):
    initial = spreading_pulse(np.zeros(1)).T
    times = np.linspace(0, 1, 11)
    return wfmor.Case(DRIFT, 1.0, initial, times, paths=lambda t, p: [direction * p["c"] * t])


@pytest.fixture
def counts(monkeypatch):
    """The mode counts of the candidates that the search builds."""
    built = []
    build = search.build

    def noting(data, recipe):
        built.append(recipe.modes)
        return build(data, recipe)

    monkeypatch.setattr(search, "build", noting)
    return built


def test_many_runs_are_thinned_out_and_the_search_shows_progress(monkeypatch, capsys):
    sizes = []
    fit_frames = overlapping.fit_frames

    def noting(values, *arguments, **options):
        sizes.append(len(values))
        return fit_frames(values, *arguments, **options)

    monkeypatch.setattr(overlapping, "MOST_VALUES", 0)
    monkeypatch.setattr(overlapping, "fit_frames", noting)
    run = wfmor.train(ring(), c=np.linspace(0.8, 1.2, 7), progress=True).solve(c=0.93)
    np.testing.assert_allclose(run.u, spreading_pulse(run.t, 0.93), atol=5e-4)
    assert max(sizes) < 600
    assert "models of growing size" in capsys.readouterr().err


def test_paths_with_the_wrong_sign_end_the_search_and_are_named(counts):
    with (
        pytest.raises((wfmor.SolveError, wfmor.ModelWarning), match="paths' signs and speeds"),
        warnings.catch_warnings(action="error"),
    ):
        wfmor.train(ring(direction=-1), c=[0.8, 1.2])
    assert counts == [1, 2]


def test_a_steepening_wave_passes_over_counts_and_gets_advice_that_holds(counts):
    terms = [wfmor.Term("u", 1, -1, lambda u: u * u / 2), wfmor.Term("u", 2, 2e-3)]
    x = np.arange(300) / 300
    initial = [1 + 0.5 * np.exp(-0.5 * ((x - 0.3) / 0.05) ** 2)]
    system = wfmor.System("burgers", ["u"], {}, terms)
    data = wfmor.TrainingData(wfmor.Case(system, 1, initial, [1], paths=lambda t, _: [1.2 * t]))
    with pytest.warns(wfmor.ModelWarning, match="ask for more with modes="):
        searched = wfmor.train(data, tolerance=1e-4)
    assert counts[:4] == [1, 2, 4, 6]
    assert wfmor.train(data, modes=16).error < searched.error / 2
