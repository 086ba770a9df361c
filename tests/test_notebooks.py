import ast
import json
import re
from pathlib import Path

import jupytext
import numpy as np
import pytest

from wfmor.studies.notebook_settings import check_settings
from wfmor.studies.records import DATA

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
STEMS = sorted({path.stem for path in NOTEBOOKS.iterdir() if path.suffix in (".py", ".ipynb")})


@pytest.mark.parametrize("stem", STEMS)
def test_both_halves_agree_and_have_no_outputs(stem):
    script, notebook = (jupytext.read(NOTEBOOKS / f"{stem}.{kind}") for kind in ("py", "ipynb"))
    halves = [
        [(c.cell_type, c.source, c.metadata.get("tags")) for c in n.cells]
        for n in (script, notebook)
    ]
    assert halves[0] == halves[1], "run 'make sync'"
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_the_package_ships_the_current_sweep_notebook():
    shipped, source = (json.loads((f / "sweep_run.ipynb").read_text()) for f in (DATA, NOTEBOOKS))
    assert shipped == source, "run 'make sync'"


def tagged(notebook, tag):
    return [i for i, cell in enumerate(notebook.cells) if tag in cell.metadata.get("tags", ())]


@pytest.mark.parametrize("stem", [stem for stem in STEMS if stem != "sweep_run"])
def test_each_setting_is_checked_against_the_range_in_its_comment(stem):
    notebook = jupytext.read(NOTEBOOKS / f"{stem}.ipynb")
    (index,) = tagged(notebook, "parameters")
    assert tagged(notebook, "check") == [index + 1]  # papermill's cell comes between the two
    source = notebook.cells[index].source
    check = notebook.cells[index + 1].source
    exec(f"{source}\n{check}", {})

    calls = [node for node in ast.walk(ast.parse(check)) if isinstance(node, ast.Call)]
    (call,) = (call for call in calls if ast.unparse(call.func) == "check_settings")
    allowed = {keyword.arg: eval(ast.unparse(keyword.value)) for keyword in call.keywords}
    lines = dict(re.findall(r"(?m)^(\w+) = (.*)", source))
    assert lines.keys() == allowed.keys()
    rest = "".join(cell.source for cell in notebook.cells[index + 1 :] if cell.cell_type == "code")
    for name, kind in allowed.items():
        assert len(re.findall(rf"\b{name}\b", rest)) > 1, f"{name} reaches nothing"
        if isinstance(kind, tuple | list):
            stated = re.search(r"from (\S+) to (-?[\d.e-]*\d)", lines[name]).groups()
            assert list(map(float, stated)) == list(np.ravel(kind))


ALLOWED = {"BETA": (540.0, 580.0), "MODES": (1, 4), "BETAS": [(540.0, 580.0)], "WAY": {"edge"}}
GOOD = {"BETA": 550, "MODES": 3, "BETAS": [540], "WAY": "edge"}


def test_settings_are_read_as_papermill_gives_them():
    given = GOOD | {"BETA": "5.5e2", "MODES": 2.0, "BETAS": "540:560:3", "FOLDER": 2024}
    check_settings(given, **ALLOWED, FOLDER=str)
    assert given == GOOD | {"MODES": 2, "BETAS": [540, 550, 560], "FOLDER": "2024"}
    assert type(given["MODES"]) is int


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"BETA": "558,49"}, "comma"),
        ({"BETA": (558, 49)}, "comma"),
        ({"BETA": float("nan")}, "BETA must be a finite number"),
        ({"BETA": 500}, "BETA=500 is outside .* from 540 to 580"),
        ({"BETA": [550]}, "BETA must be one real number"),
        ({"MODES": 2.5}, "MODES must be a whole number"),
        ({"BETAS": [540, 600]}, "BETAS=600 is outside"),
        ({"BETAS": []}, "empty list"),
        ({"WAY": "edges"}, "did you mean 'edge'"),
        ({"In": ["", "# Parameters\nbeta = 551\n", "check"]}, "did you mean 'BETA'"),
    ],
)
def test_a_bad_setting_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        check_settings(GOOD | change, **ALLOWED)
