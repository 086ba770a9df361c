"""The sweep, through real kernels, processes and a real Dask cluster on loopback."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import papermill
import pytest

import wfmor
from wfmor.cli import main
from wfmor.studies import records
from wfmor.studies.notebook_runner import ThisPython, run_notebook
from wfmor.studies.records import read_csv
from wfmor.studies.settings import points_of
from wfmor.studies.sweep import sweep

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "sweep_run.ipynb"
SMALL = {"cells": 900, "length": 300, "duration": 400}


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


@contextlib.contextmanager
def process(*arguments, cwd, **options):
    cwd.mkdir(exist_ok=True)
    environment = {**os.environ, "TMPDIR": str(cwd)}
    child = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], cwd=cwd, env=environment, **options
    )
    try:
        yield child
    finally:
        child.kill()
        child.wait()


def execute(tmp_path, **parameters):
    given = {"output": str(tmp_path), **parameters}
    papermill.execute_notebook(
        NOTEBOOK, tmp_path / "out.ipynb", given, kernel_manager_class=ThisPython
    )


def test_plain_papermill(tmp_path):
    execute(tmp_path, case="ignition", case_options=SMALL, beta=551)
    ((row,),) = map(read_csv, tmp_path.glob("*.csv"))
    assert row["beta"] == 551 and row["temperature_error"] < 3e-4
    assert row["right_speed"] == pytest.approx(0.1742, abs=1e-3)
    assert row["speedup_baseline"] == pytest.approx(
        row["baseline_seconds"] / row["reduced_seconds"]
    )


def test_plain_papermill_stops_at_a_misspelt_name(tmp_path):
    with pytest.raises(papermill.PapermillExecutionError, match="did you mean 'beta'"):
        execute(tmp_path, betta=551)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"beta": float("nan")}, "finite"),
        ({"beta": "558,49"}, "ambiguous"),
        ({"baseline": "no"}, "True or False"),
        ({"beta": 550, "vary": "beta=551"}, "beta is given twice"),
        ({"model": "fire.npz", "modes": 3}, "its own case"),
    ],
)
def test_the_notebook_stops_at_bad_parameters(run_cells, parameters, message):
    with pytest.raises(ValueError, match=message):
        run_cells(**parameters)


def test_one_failing_point_spares_the_others(small_file, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wfmor.py").write_text("raise ImportError('the kernel took the current folder')")
    line = [
        "sweep",
        "--model",
        str(small_file),
        "-o",
        str(tmp_path),
        "--no-baseline",
        "-q",
        "--beta",
    ]
    assert main([*line, "550", "2000", "590", "560"]) == 1
    assert "beta=2000 (failed)" in capsys.readouterr().err
    rows = read_csv(tmp_path / "results.csv")
    assert [row["status"] for row in rows] == ["ok", "failed", "warning", "ok"]
    assert "dies" in rows[1]["message"] and rows[1]["temperature_error"] is None
    assert main([*line, "550", "560", "--max-error", "1e-3"]) == 0
    assert main([*line, "550", "560", "--mean-error", "1e-9"]) == 1
    assert "above the limit" in capsys.readouterr().err


def test_a_killed_sweep_resumes(small_file, tmp_path):
    line = ["sweep", "--model", str(small_file), "-o", str(tmp_path), "--beta", "540:580:6"]
    line += ["--batch-size", "2", "--no-baseline", "-q"]
    with process("wfmor", *line, "--workers", 1, cwd=tmp_path / "scratch"):
        wait_for(lambda: list(tmp_path.glob("runs/*/*.csv")))
    kept = [row for path in tmp_path.glob("runs/*/*.csv") for row in read_csv(path)]
    assert len(kept) < 6 and not (tmp_path / "results.csv").exists()
    assert main(line) == 0
    rows = read_csv(tmp_path / "results.csv")
    assert [row["beta"] for row in rows] == [540, 548, 556, 564, 572, 580]
    assert all(row in rows for row in kept)  # with the very same timings
    assert len(list(tmp_path.glob("runs/*/*.ipynb"))) == 3


@pytest.mark.usefixtures("without_kernels")
def test_other_settings_or_code_are_not_reused(tmp_path, monkeypatch):
    def once(**options):
        given = {
            "case": "ignition",
            "case_options": SMALL,
            "baseline": False,
            "modes": 6,
            **options,
        }
        return sweep(tmp_path, {"beta": 600, "wind": 0.01}, **given)

    first = once()
    assert once() == first
    assert once(modes=7)[0]["temperature_error"] != first[0]["temperature_error"]
    monkeypatch.setattr(records, "source_digest", lambda: "another version")
    assert once()[0]["reduced_seconds"] != first[0]["reduced_seconds"]
    assert "other wfmor code" in run_notebook(b"", [], False, "another version")[2]


def test_a_cluster_says_that_it_waits_for_a_worker(small_file, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    worker = ("distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", *local)
    line = ("wfmor", "sweep", "--model", small_file, "--beta", "540:580:6", "--batch-size", 3, "-q")
    with (
        process(
            "distributed.cli.dask_scheduler", "--port", port, *local, cwd=tmp_path / "scheduler"
        ),
        process(*worker, cwd=tmp_path / "a") as doomed,
        open(tmp_path / "said.txt", "w") as said,
        process(
            *line, "--no-baseline", "--scheduler", address, cwd=tmp_path / "client", stderr=said
        ) as client,
    ):
        wait_for(
            lambda: list(tmp_path.glob("a/wfmor-*/run.ipynb"))
        )  # it is in the middle of a batch
        doomed.send_signal(signal.SIGKILL)
        wait_for(lambda: "no worker left" in (tmp_path / "said.txt").read_text())
        with process(*worker, cwd=tmp_path / "b"):
            assert client.wait(180) == 0
    rows = read_csv(tmp_path / "client" / "sweep" / "results.csv")
    assert [row["status"] for row in rows] == ["ok"] * 6
    rom = wfmor.load(small_file)
    expected = wfmor.relative_error(rom.solve(beta=548), rom.case.solve(beta=548)).temperature
    assert rows[1]["temperature_error"] == pytest.approx(expected)


def test_settings_beside_points_and_as_text(run_cells, tmp_path):
    given = {"points": [{"beta": 545}], "wind": 0.02, "tolerance": "1e-3", "baseline": False}
    run_cells(case="ignition", case_options=SMALL | {"length": "3e2"}, **given)
    ((row,),) = map(read_csv, tmp_path.glob("sweep/*.csv"))
    assert (row["beta"], row["wind"]) == (545, 0.02) and row["right_speed"] > row[
        "left_speed"
    ] + 0.04
    with pytest.raises(ValueError, match="beta is given both"):
        points_of({"beta": 550}, [{"beta": 545}], {"beta": 558.49})
