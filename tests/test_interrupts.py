"""Ctrl-C raises KeyboardInterrupt, and leaves every object in working order."""

import ast
import json
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel

import wfmor
from wfmor.models import solver
from wfmor.online import block
from wfmor.threads import aside

PROGRAM = Path(__file__).parent / "trials/interrupts.py"
needs_alarm = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGALRM")


def interrupts(count, *names):
    """List the call, what it raised and how many seconds later, for each interrupt."""
    printed = subprocess.check_output([sys.executable, PROGRAM, str(count), *names], text=True)
    return [json.loads(line) for line in printed.splitlines()]


def test_kernels_return_only_numbers():
    """To build anything else, numba runs Python code, and crashes if that raises."""
    returned = set()
    for path in Path(wfmor.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if "kernel" in map(ast.unparse, getattr(node, "decorator_list", [])):
                names = (part for part in ast.walk(node.returns) if isinstance(part, ast.Name))
                returned.update(name.id for name in names)
    assert "float" in returned
    assert returned <= {"bool", "int", "float", "tuple"}


@needs_alarm
def test_interrupts_on_a_strip_raise_and_break_nothing():
    found = interrupts(5, "case.solve", "rom.solve", "run.fronts", "solve_batch")
    assert [raised for _, raised, _ in found] == ["KeyboardInterrupt"] * 20


@needs_alarm
@pytest.mark.slow
def test_every_call_stops_within_a_second():
    found = interrupts(8)
    name, _, seconds = max(found, key=lambda row: row[2])
    print(f"{len(found)} interrupts; the slowest, of {name}, took {seconds:.2f} s")
    assert len(found) >= 200
    assert {raised for _, raised, _ in found} == {"KeyboardInterrupt"}
    assert seconds < 1


def test_the_stop_button_spares_a_notebooks_kernel():
    manager, client = start_new_kernel()

    def reply():
        return client.get_shell_msg(timeout=300)["content"]

    def wait_for_output():
        while client.get_iopub_msg(timeout=300)["msg_type"] != "stream":
            pass

    try:
        client.execute(
            "import os; os.environ['WFMOR_QUIET'] = '1'\n"
            "import wfmor\n"
            "case = wfmor.ignition(cells=900, length=300, duration=400)\n"
            "first = case.solve().fronts"
        )
        assert reply()["status"] == "ok"
        for delay in (0.05, 0.12, 0.2):
            client.execute("print(flush=True)\nwhile True: case.solve()", stop_on_error=False)
            wait_for_output()
            time.sleep(delay)
            manager.interrupt_kernel()
            assert reply()["ename"] == "KeyboardInterrupt"
        client.execute("assert (case.solve().fronts == first).all()")
        assert reply()["status"] == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_the_full_models_pauses_change_no_digit(small, monkeypatch):
    """They come by the clock, so otherwise no result could be repeated."""
    solve = partial(small.solve, wind=lambda t: 0.02 * np.sin(t / 9), times=[7, 400])
    run = solve()
    monkeypatch.setattr(solver, "STEPS_PER_CALL", 1)
    np.testing.assert_array_equal(solve().states, run.states)


def test_a_reduced_solve_goes_on_where_it_paused(small_rom, monkeypatch):
    run = small_rom.solve(beta=551)
    monkeypatch.setattr(block, "OPERATIONS_PER_CALL", 1)
    paused = small_rom.solve(beta=551)
    np.testing.assert_allclose(paused.fronts, run.fronts, atol=1e-6)
    assert paused.steps == run.steps


def test_a_call_aside_returns_and_raises_as_usual():
    assert aside(lambda: 3) == 3
    with pytest.raises(ZeroDivisionError):
        aside(lambda: 1 / 0)
