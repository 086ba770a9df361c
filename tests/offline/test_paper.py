"""The paper's recipe against the published numbers. `make sweep` checks the sweeps."""

import warnings

import numpy as np
import pytest

import wfmor
from wfmor.offline.build import build
from wfmor.offline.cut import Cut, offline_error
from wfmor.offline.lattice import active_subspace
from wfmor.studies.paper import mode_mismatch
from wfmor.studies.records import published, where


@pytest.mark.parametrize("row", published("separated_table"), ids=lambda row: row["shifted_modes"])
def test_separated_table(waves_data, row):
    recipe = wfmor.preset("paper", waves_data.case, modes=row["shifted_modes"] // 4)
    offline = offline_error(waves_data, recipe)
    online = wfmor.relative_error(
        wfmor.train(waves_data, recipe=recipe).solve(), waves_data.runs[0]
    )
    for field in ("temperature", "fuel"):
        assert getattr(offline, field) == pytest.approx(row[f"offline_{field}"], rel=0.1)
        assert 0.5 < getattr(online, field) / row[f"online_{field}"] < 2


@pytest.mark.parametrize(
    "row", where(published("separated_time_error"), method="pod-deim"), ids=lambda r: r["modes"]
)
def test_pod_deim_errors(waves_data, row):
    with warnings.catch_warnings(action="ignore"):  # most of these models are poor, and say so
        recipe = wfmor.preset("pod-deim", waves_data.case, modes=row["modes"] // 2)
        fast = build(waves_data, recipe).solve()
    assert wfmor.relative_error(fast, waves_data.runs[0]).state == pytest.approx(
        row["error"], rel=0.05
    )


def test_first_modes_match_the_published_ones(waves_data):
    cut = Cut(waves_data, wfmor.preset("paper", waves_data.case), 0.0)
    for k, field in enumerate(("temperature", "fuel")):
        assert mode_mismatch(cut.field(k, 1, 0).modes[0, 0], field, 1)["mismatch"] < 2e-3


def test_separated_sweep_ends(waves):
    rom = wfmor.train(waves, beta=[540, 560, 580], recipe="paper")
    for beta in (540, 580):
        (row,) = where(published("separated_sweep"), field="temperature", beta=beta)
        error = wfmor.relative_error(rom.solve(beta=beta), waves.solve(beta=beta)).temperature
        assert error == pytest.approx(row["error"], rel=0.1)
    np.testing.assert_array_equal(rom.late[0].tables.lattice.directions[:, 0] ** 2, [1, 1])


def test_switched_ignition_model():
    data = wfmor.TrainingData(wfmor.ignition(), beta=[558.49])
    rom = wfmor.train(data, recipe="paper", modes=3)
    assert "28–(12+4+2)" in repr(rom)
    assert wfmor.relative_error(rom.solve(), data.runs[0]).temperature < 1e-2
    (row,) = where(
        published("ignition_offline"), field="temperature", pod_modes=16, pod_modes_after_switch=6
    )
    recipe = wfmor.preset("paper", data.case, early_modes=8, resting_modes=3)
    assert offline_error(data, recipe).temperature == pytest.approx(row["error"], rel=0.05)


def test_the_svd_of_the_paths_sets_the_tables_dimension():
    t = np.linspace(0, 100, 50)
    assert active_subspace(np.array([-t, t]), 0.1).shape == (2, 1)
    assert active_subspace(np.hstack([[-t, t], [-t, 1.2 * t]]), 0.1).shape == (2, 2)
