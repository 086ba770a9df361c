"""The warning of a coarse grid, against the exact solutions of advection."""

import warnings

import numpy as np
import pytest
from scipy.special import erfc

import wfmor
from wfmor import Case, System, Term


def solved(case, **parameters):
    """Return a run, and whether its grid was called too coarse."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = case.solve(**parameters)
    return run, any("too few" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(("diffusion", "is_poor"), [(1e-9, True), (5e-6, True), (3e-4, False)])
def test_an_inflow_into_an_empty_pipe(diffusion, is_poor):
    terms = [Term("u", 1, -1.0), Term("u", 2, diffusion)]
    pipe = System("pipe", ["u"], {}, terms, boundary={"u": (1.0, "insulated")})
    run, warns = solved(Case(pipe, 1, [np.zeros(400)], [0, 0.6, 2, 3]))  # the step leaves at t = 1
    exact = erfc((run.x + 1 / 800 - 0.6) / np.sqrt(4 * diffusion * 0.6)) / 2
    error = np.abs(run.u[:, 1] - exact).max()
    assert warns == is_poor
    assert error > 0.02 if is_poor else error < 0.01


@pytest.mark.parametrize("as_flux", [False, True])
@pytest.mark.parametrize(("cells_wide", "is_poor"), [(3, True), (5, False)])
def test_a_pulse_after_five_laps(cells_wide, is_poor, as_flux):
    ring = System("ring", ["u"], {}, [Term("u", 1, -1.0, (lambda u: u) if as_flux else "u")])
    pulse = np.exp(-0.5 * ((np.arange(200) - 100) / cells_wide) ** 2)
    run, warns = solved(Case(ring, 1, [pulse], [5]))
    error = np.abs(run.u[:, 0] - pulse).max()
    assert warns == is_poor
    assert error > 0.02 if is_poor else error < 0.01


def test_training_tells_of_ripples():
    pipe = System("pipe", ["u"], {}, [Term("u", 1, -1.0)], boundary={"u": (1.0, "insulated")})
    with pytest.raises(wfmor.ModelWarning, match="in training .* too few"):
        wfmor.train(Case(pipe, 1, [np.zeros(400)], [0.6]), recipe="pod-deim")
