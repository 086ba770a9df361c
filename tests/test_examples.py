"""Each public name has an example in its docstring, and every example runs as printed."""

import doctest
import importlib
import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path

import pytest

import wfmor

API = (Path(__file__).parents[1] / "book/api.md").read_text("utf-8")
MODULES = [
    importlib.import_module(module.name)
    for module in pkgutil.walk_packages(wfmor.__path__, "wfmor.")
    if ">>>" in Path(module.module_finder.find_spec(module.name).origin).read_text("utf-8")
]


def public_names():
    """What the API reference documents. A bare ``:members:`` means all public ones."""
    pattern = r"\.\. auto\w+:: ([\w.]+).*\n(?: +:members:(.*))?"
    for match in re.finditer(pattern, API):
        name, listed = match.groups()
        yield name
        members = (listed or "").replace(",", " ").split()
        if listed == "":
            own = vars(pkgutil.resolve_name(name)).items()
            kinds = property | cached_property | type(public_names)
            members = [key for key, value in own if isinstance(value, kinds) and key[0] != "_"]
        yield from (f"{name}.{member}" for member in members)


def examples():
    """Every docstring with an example, also that of a cached property."""
    parser = doctest.DocTestParser()
    for module in MODULES:
        for name, value in vars(module).items():
            if getattr(value, "__module__", None) != module.__name__:
                continue
            members = vars(value).items() if inspect.isclass(value) else ()
            for key, item in [("", value), *members]:
                text = inspect.cleandoc(getattr(item, "__doc__", None) or "")
                if ">>> " in text and key != "__doc__":
                    yield parser.get_doctest(text, {}, f"{name}.{key}".strip("."), None, None)


def test_the_api_reference_covers_the_top_level():
    assert {f"wfmor.{name}" for name in wfmor.__all__} <= set(public_names())


@pytest.mark.parametrize("name", list(public_names()))
def test_a_public_name_has_an_example(name):
    assert ">>> " in pkgutil.resolve_name(name).__doc__


@pytest.mark.parametrize("example", list(examples()), ids=lambda example: example.name)
def test_an_example_runs_as_printed(example, tmp_path, monkeypatch, request):
    if "train_front()" in example.docstring:  # that takes a while, so they share the call's result
        front = request.getfixturevalue("front")
        monkeypatch.setattr(wfmor, "train_front", lambda: front)
    monkeypatch.chdir(tmp_path)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert result.attempted and not result.failed, "".join(report)
