"""A file or a model notices edited equations, and takes equal ones however they are written."""

import copy
import json
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import wfmor
from wfmor import Term, storage

KEPT = Path(__file__).with_name("formats")
#: The parts of a problem as source code, so that an edit is one replacement.
PARTS = {
    "reaction": "lambda u, v, a, x, t: u * (1 - u) * (u - a) - u * v",
    "growth": "lambda u, v: u - v",
    "diffusion": "lambda p: 1 + p['w'] ** 2",
    "drift": "lambda p: p['w']",
    "start": "lambda x, h: 0.5 - 0.5 * np.tanh(x - 20) + h * np.exp(-((x - 45) ** 2) / 9)",
    "boundary": "'insulated'",
    "default": "0.2",
}
REACTION, GROWTH, DIFFUSION, DRIFT, START, _, _ = PARTS.values()
EDITS = [
    ("reaction", f"{REACTION} - 0.1 * u * np.exp(-((x - 33) ** 2))"),
    ("reaction", f"{REACTION} - u * v * v * 30"),
    ("drift", f"{DRIFT} + max(p['w'] - 0.09, 0)"),
    ("start", f"{START} + 3 * max(h - 0.08, 0) * (x > 60)"),
    ("reaction", f"{REACTION} - u * (30 < t < 31) / 10"),
    ("reaction", f"{REACTION} - u * (abs(x - 10) < 0.2)"),
    ("reaction", f"{REACTION} - u * (28 < x < 32 and 20 < t < 24)"),
    ("reaction", f"{REACTION} + 0.05 * (0.6 < u < 0.65)"),
    ("reaction", f"{REACTION} + u * (0 < u < 1e-3)"),
    ("reaction", f"{REACTION} + u * max(a - 0.24, 0)"),
    ("reaction", f"{REACTION} + 0.01 * u * (0.17 < a < 0.18)"),
    ("reaction", f"{REACTION} + 1e-3 * u"),
    ("reaction", f"{REACTION} + 0.05 * (x > 78)"),
    ("reaction", f"{REACTION} + 0.1 * u * (t > 58)"),
    ("growth", "lambda u, v: u - 2 * v"),
    ("growth", "lambda u, v: u - v if v < 0.04 else 0.0"),
    ("diffusion", "lambda p: 1 + 3 * p['w'] ** 2"),
    ("drift", "lambda p: abs(p['w'])"),
    ("boundary", "{'u': (0.9, 'insulated')}"),
    ("default", "0.21"),
]
REFORMATTED = {
    "reaction": "lambda t, a, v, u: -(u**3) + (1 + a) * u**2 - (a + v) * u",
    "growth": "lambda v, u: -(v - u)",
    "diffusion": "lambda q: math.hypot(1, q['w']) ** 2",
    "drift": "'w'",
    "start": "lambda h, x: 1 / (1 + np.exp(2 * (x - 20))) + h * np.exp(-(((x - 45) / 3) ** 2))",
}
TRAINING = {"a": [0.15, 0.25], "w": [-0.1, 0.1], "h": [0, 0.1]}


def problem(**edits):
    """Return a case, and its initial state."""
    space = {"np": np, "math": math}
    parts = SimpleNamespace(**{name: eval(code, space) for name, code in (PARTS | edits).items()})
    terms = [
        Term("u", 2, parts.diffusion),
        Term("u", 1, parts.drift),
        Term("u", 0, 1.0, parts.reaction),
        Term("v", 0, 0.001, parts.growth),
    ]
    defaults = {"a": parts.default, "w": 0.0, "h": 0.0}
    system = wfmor.System("pulse", ["u", "v"], defaults, terms, boundary=parts.boundary)
    initial = {"u": parts.start, "v": 0.0}
    return wfmor.Case(system, 80, initial, np.linspace(0, 60, 31), cells=160), initial


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("identity") / "rom.npz"
    wfmor.train(problem()[0], recipe="pod-deim", modes=30, **TRAINING).save(path)
    return path


def require_noticed(saved, part, code):
    original, _ = problem()
    edited, initial = problem(**{part: code})
    points = [{"a": 0.25, "w": 0.1, "h": 0.1}, {"a": 0.175, "w": -0.1}, {}]
    changes = [wfmor.relative_error(edited.simulate(p), original.simulate(p)) for p in points]
    assert max(max(change.u, change.v) for change in changes) > 1e-3
    with pytest.raises(ValueError, match="saved (for other equations|with another initial state)"):
        wfmor.load(saved, system=edited.system, initial=initial)


@pytest.mark.parametrize(("part", "code"), EDITS[:4])
def test_an_edit_is_noticed(saved, part, code):
    require_noticed(saved, part, code)


@pytest.mark.slow
@pytest.mark.parametrize(("part", "code"), EDITS[4:])
def test_further_edits_are_noticed(saved, part, code):
    require_noticed(saved, part, code)


def test_a_reformatted_system_loads(saved):
    case, initial = problem(**REFORMATTED)
    rom = wfmor.load(saved, system=case.system, initial=initial)
    assert wfmor.relative_error(rom.solve(), case.solve()).u < 3 * rom.error


def test_a_saved_run_notices_an_edit_and_says_where(tmp_path):
    problem()[0].solve().save(tmp_path / "run.npz")
    edited, _ = problem(reaction=EDITS[0][1])
    with pytest.raises(ValueError, match="a function gives .* instead of .* x=33,"):
        wfmor.load(tmp_path / "run.npz", system=edited.system)


def test_a_run_is_probed_between_its_outputs(tmp_path):
    def system(loss):
        return wfmor.System("s", ["u"], {}, [], lambda u: 1 - u - loss * (0.4 < u < 0.5), {"u": 1})

    wfmor.Case(system(0), 1, [np.zeros(32)], [20]).solve().save(tmp_path / "run.npz")
    with pytest.raises(ValueError, match="other equations"):
        wfmor.load(tmp_path / "run.npz", system=system(1))


@pytest.mark.parametrize("name", ["drift", "height"])
def test_a_solve_notices_a_setting_that_acts_away_from_the_defaults(name, tmp_path):
    settings = SimpleNamespace(drift=1.0, height=1.0)
    terms = [Term("u", 2, 0.01), Term("u", 1, lambda p: settings.drift * p["w"])]
    system = wfmor.System("drift", ["u"], {"w": 0.0, "h": 0.0}, terms)
    initial = [lambda x, h: (1 + settings.height * max(h - 0.5, 0)) * np.sin(2 * np.pi * x)]
    case = wfmor.Case(system, 1, initial, [1], cells=32)
    rom = wfmor.train(case, recipe="pod-deim", modes=2, w=[-0.1, 0.1], h=[0, 1])
    run = case.solve(w=0.1, h=1)
    setattr(settings, name, 5.0)
    with pytest.raises(ValueError, match="has changed since the training runs"):
        rom.solve(w=0.1, h=1)
    with pytest.raises(ValueError, match="changed since the training"):
        copy.copy(rom).solve(w=0.1, h=1)
    with pytest.warns(wfmor.ModelWarning, match="has changed since this run"):
        run.at([1]).save(tmp_path / "run.npz")
    rom.save(tmp_path / "rom.npz")  # which must describe the equations of the training
    with pytest.raises(ValueError, match="was saved"):
        wfmor.load(tmp_path / "rom.npz", system=system, initial=initial)


def rewritten(path, change):
    """Copy a kept model with a change to its content, as another release might have written it."""
    arrays = dict(np.load(KEPT / "split-model-v1.npz"))
    header = json.loads(arrays.pop("header").tobytes())
    change(header["content"])
    header["checksum"] = storage._checksum(header["content"], arrays)
    np.savez(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    return path


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content["recipe"].update(points="novel"),
        lambda content: content["recipe"].update(novel=1),
        lambda content: content["recipe"].update({"$type": "novel"}),
        lambda content: content["case"].update(novel=1),
        lambda content: content.update(novel=1),
    ],
)
def test_an_intact_file_with_something_unknown_is_not_called_damaged(tmp_path, change):
    with pytest.raises(ValueError, match="is intact.*novel.*upgrade"):
        wfmor.load(rewritten(tmp_path / "rom.npz", change))


def test_an_old_model_that_took_any_text_as_true_opens_as_it_was_trained(tmp_path):
    path = rewritten(tmp_path / "rom.npz", lambda content: content["recipe"].update(mean_wave="no"))
    assert wfmor.load(path).recipe.mean_wave is True
