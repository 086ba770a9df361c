"""Other machines' habits: caches, code pages, old Pythons and debugging."""

import importlib
import inspect
import os
import pkgutil
import re
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, metadata
from pathlib import Path

import numba
import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import wfmor
from wfmor import _numba
from wfmor._numba.fingerprint import digest, fingerprint

ROOT = Path(__file__).parents[1]


def python(*arguments, cwd=None, **environment):
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, cwd=cwd
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout.decode(errors="replace")


def test_a_kernel_follows_a_constant_that_its_helper_takes_from_a_third_file(tmp_path):
    head = "from wfmor._numba import inner, kernel\n"
    (tmp_path / "helper.py").write_text(f"{head}from table import W\n@inner\ndef w(): return W[1]")
    (tmp_path / "top.py").write_text(f"{head}from helper import w\n@kernel\ndef f(): return w()")
    for value in ("2.5", "3.5"):
        (tmp_path / "table.py").write_text(f"import numpy\nW = numpy.array([0, {value}])")
        assert python("-B", "-c", "import top; print(top.f())", cwd=tmp_path).strip() == value
    assert list(tmp_path.glob("__pycache__/top.f_*.nbi")) or "NUMBA_CACHE_DIR" in os.environ


def test_every_kernel_is_named_after_all_that_it_reads():
    modules = [
        m.name for m in pkgutil.walk_packages(wfmor.__path__, "wfmor.") if "kernels" in m.name
    ]
    found = [
        function
        for name in modules
        for function in vars(importlib.import_module(name)).values()
        if hasattr(function, "py_func")
    ]
    assert len(found) > 40
    on_disk = [function for function in found if function.stats.cache_path]
    assert len(on_disk) > 10
    for function in map(inspect.unwrap, on_disk):  # a helper that came later would have been missed
        assert f"_{digest(fingerprint(function))}" in function.__qualname__, function.__name__


def test_without_any_folder_for_the_cache(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert _numba.kernel(lambda x: x + 1)(1) == 2


@pytest.mark.parametrize(
    ("stream", "environment", "n_notices"),
    [
        ("Terminal", {}, 1),
        ("Notebook", {}, 1),
        ("Log", {}, 0),
        ("Terminal", {"WFMOR_QUIET": "1"}, 0),
    ],
)
def test_compiling_is_announced_once_to_a_person(tmp_path, stream, environment, n_notices):
    (tmp_path / "first.py").write_text(f"""
import io, sys
from wfmor._numba import kernel
class Log(io.StringIO): pass
class Terminal(Log):
    def isatty(self): return True
class Notebook(Log):
    __module__ = "ipykernel.iostream"
@kernel
def one(): return 1
@kernel
def two(): return 2
sys.stderr = {stream}()
print(one() + two(), sys.stderr.getvalue().count("wfmor is compiling"))
""")
    environment = {"WFMOR_QUIET": "", **environment}
    assert python("first.py", cwd=tmp_path, **environment).split() == ["3", str(n_notices)]
    if stream == "Notebook":  # the second process finds the kernels on disk
        assert python("first.py", cwd=tmp_path, **environment).split() == ["3", "0"]


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(tmp_path, collecting):
    (tmp_path / "first.py").write_text(f"""
import gc
from numba import TypingError
from wfmor._numba import kernel
@kernel
def good(): return 1
@kernel
def bad(): return "a" + 1
if not {collecting}: gc.disable()
good()
print(gc.isenabled())
try: bad()
except TypingError: print(gc.isenabled())
""")
    assert python("first.py", cwd=tmp_path).split() == [str(collecting)] * 2


def test_kernels_run_as_plain_python():
    program = """
import wfmor
case = wfmor.ignition(cells=100, length=40, width=3, times=[0.5])
own = wfmor.System("n", ["u"], {}, [], lambda u: -u, {"u": 1})
print(case.solve().temperature.max(), wfmor.Case(own, 1, [[1.0] * 32], [1]).solve().u[0, 0])
"""
    hottest, decayed = map(float, python("-c", program, NUMBA_DISABLE_JIT="1").split())
    case = wfmor.ignition(cells=100, length=40, width=3, times=[0.5])
    assert (hottest, decayed) == pytest.approx((case.solve().temperature.max(), 0.367879), rel=1e-5)


def test_help_in_a_windows_code_page():
    program = """
import contextlib
from wfmor.cli import main
for command in "simulate train predict forecast decompose sweep benchmark".split():
    with contextlib.suppress(SystemExit):
        main([command, "--help"])
print("β")
"""
    assert python("-c", program, PYTHONIOENCODING="cp1252").count("usage: wfmor") == 7


def test_the_pins_admit_the_oldest_python_that_the_readme_promises():
    oldest = re.search(r"Python (3\.\d+) or later", (ROOT / "README.md").read_text("utf-8"))[1]
    there, checked = {"python_version": oldest, "python_full_version": f"{oldest}.0"}, 0
    for pin in map(Requirement, (ROOT / "requirements.txt").read_text().splitlines()):
        try:
            installed = metadata(pin.name)
        except PackageNotFoundError:
            continue
        if installed["Version"] in pin.specifier and (not pin.marker or pin.marker.evaluate(there)):
            assert f"{oldest}.0" in SpecifierSet(installed.get("Requires-Python", "")), pin
            checked += 1
    assert checked > 20
