"""papermill drives the paper's chapters, and their results follow the settings."""

import json
import re
from pathlib import Path

import nbformat
import numpy as np
import papermill
import pytest

import wfmor
from wfmor.studies.notebook_runner import QUIET_KERNEL, ThisPython

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
KEPT = str(NOTEBOOKS / "wfmor-results")
pytestmark = pytest.mark.chapters


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    """Run a chapter in an empty folder. Return its computed prose, and an expression's value."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WFMOR_QUIET", "1")

    def run(number, expression, **settings):
        (path,) = NOTEBOOKS.glob(f"{number:02}_*.ipynb")
        notebook = nbformat.read(path, as_version=4)
        last = f"import json; print(json.dumps([{expression}]))"
        notebook.cells.append(nbformat.v4.new_code_cell(last))
        done = papermill.execute_notebook(
            notebook,
            "out.ipynb",
            settings,
            progress_bar=False,
            kernel_manager_class=ThisPython,
            extra_arguments=list(QUIET_KERNEL),
        )
        outputs = [output for cell in done.cells for output in cell.get("outputs", [])]
        assert not [output.text for output in outputs if output.get("name") == "stderr"]
        prose = " ".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
        return prose, *json.loads(outputs[-1].text)

    return run


def front_speed(**coefficients):
    run = wfmor.ignition(times=[1400, 2100]).solve(**coefficients)
    return np.diff(run.fronts[1]).item() / 700


def test_a_misspelt_name_stops_a_chapter_and_gets_the_right_one(chapter):
    with pytest.raises(papermill.PapermillExecutionError, match="did you mean 'TEST_BETA'"):
        chapter(7, "", TESTBETA=545)


def test_the_wildfire(chapter):
    prose, cells = chapter(1, "case.cells", BETA=600, WIND=0.02, CELLS=2000)
    speed = float(re.search(r"moves at (\S+) m/s", prose)[1])
    assert speed == pytest.approx(front_speed(beta=600, wind=0.02), rel=1e-3)
    assert cells == 2000


def test_why_pod_fails(chapter):
    asked = "rom.ranges['beta'][0], full.parameters['beta'], int(pulse_modes)"
    prose, *betas, modes = chapter(2, asked, BETA=545, MODES=40, PULSE_WIDTH=0.03)
    assert betas == [545, 545] and "80 unknowns" in prose
    assert modes == pytest.approx(49 / 2, abs=3)  # the count is in inverse proportion to the width


def test_shifted_pod(chapter):
    asked = "float(np.ptp(parts.fronts[0, 0]) / 1400), recipe.tracking"
    prose, speed, tracking = chapter(3, asked, BETA=568, TRACKING="subcell")
    assert speed == pytest.approx(front_speed(beta=568), rel=2e-3)
    assert tracking == "subcell" and "any other setting" in prose


def test_the_reduced_model(chapter):
    asked = "rom.late[0].n_unknowns, rom.ranges['beta'][0], rom.recipe.table_spacing"
    _, *found = chapter(4, asked, BETA=552, MODES=2, TABLE_SPACING=5.1)
    assert found == pytest.approx([4 * 2 + 2, 552, 5])


@pytest.mark.parametrize("diffusivity", [0.2136, 0.25])
def test_from_scratch(chapter, diffusivity):
    _, speed, ratio = chapter(5, "reduced_speed, our_error / library_error", K=diffusivity)
    assert speed == pytest.approx(0.17195 * np.sqrt(diffusivity / 0.2136), rel=3e-3)
    assert 1 / 1.5 < ratio < 1.5


def test_separated_waves(chapter):
    asked = "rom.late[0].n_unknowns, fast.parameters['beta'], error"
    prose, unknowns, beta, error = chapter(6, asked, BETA=565, MODES=2, RESULTS=KEPT)
    assert (unknowns, beta) == (10, 565) and '"8+2"' in prose and error < 1e-2


def test_ignition(chapter):
    asked = (
        "full.parameters['beta'], [run['beta'] for run in rom.training], fast.parameters['beta']"
    )
    settings = {"BETA": 540, "TRAINING": "[550, 570]", "TEST_BETA": 555, "RESULTS": KEPT}
    prose, *found = chapter(7, asked, **settings)
    assert found == [540, [550, 570], 555] and "solved at 555 K" in prose


def test_the_sweep(chapter):
    asked = "exact.tolist(), [model.ranges['beta'] for model in models.values()], shown"
    prose, speeds, ranges, shown = chapter(8, asked, BETAS="551:555:2", TRAINING=[550, 556])
    assert speeds == pytest.approx([front_speed(beta=551), front_speed(beta=555)], rel=1e-4)
    assert ranges == [[550, 556]] * 2 and shown == [550, 552, 554, 556]
    assert "stands for 2 values" in prose
