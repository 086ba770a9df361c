"""Ensembles against single solves: on threads, and on a Dask cluster of real processes."""

import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import distributed
import numpy as np
import pytest
import rasterio

import wfmor
from wfmor import cluster, threads
from wfmor.plane.ensemble import full_ensemble

CASE = wfmor.ignition(length=(60, 50), width=4, duration=30)
BETAS = [540, 560, 580]
KEPT = Path(__file__).parents[1] / "formats/front-v2.npz"


def ensemble_by(solve, scheduler=None, **parameters):
    settings = {"times": None, "workers": 2, "scheduler": scheduler, "progress": False}
    return full_ensemble(CASE, parameters, solve=solve, check=lambda inputs: None, **settings)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


@pytest.mark.parametrize(
    "winds", [[(0.1, 0), 0, lambda t: (0, t / 400)], np.array([(0.1, 0), (0, 0), (0, -0.05)])]
)
def test_the_counts_are_those_of_single_solves(winds, tmp_path):
    runs = [CASE.solve(beta=b, wind=w, fields=False) for b, w in zip(BETAS, winds, strict=True)]
    maps = np.array([run.arrival for run in runs])
    ensemble = CASE.ensemble(beta=BETAS, wind=winds)
    for t in (0, 15, 17.77, 30):
        np.testing.assert_array_equal(ensemble.probability(t), (maps <= t).mean(axis=0))
    assert ensemble.areas.tolist() == [run.burnt_area() for run in runs]
    assert ensemble.members[0] == runs[0].parameters
    assert (repr(ensemble), ensemble.handed_over) == ("<Ensemble of 3 members up to t = 30>", 0)
    assert ensemble.x is CASE.x and ensemble.y is CASE.y

    ensemble.save_probability(tmp_path / "p.tif", 15)
    runs[0].save_arrival(tmp_path / "a.tif")
    with rasterio.open(tmp_path / "p.tif") as chance, rasterio.open(tmp_path / "a.tif") as arrival:
        assert chance.transform == arrival.transform
        np.testing.assert_allclose(chance.read(1), (maps <= 15).mean(axis=0).T[::-1], rtol=1e-6)


def test_one_pair_is_one_wind_and_a_shared_wind_is_sampled_once():
    pair = CASE.ensemble(beta=[540, 560], wind=[0.1, 0.05])
    assert [member["wind"] for member in pair.members] == [(0.1, 0.05)] * 2

    asked = []

    def gust(t):
        asked.append(t)
        return (t / 300, 0)

    wind = CASE.ensemble(beta=BETAS, wind=gust).members[0]["wind"]
    assert [t for t in asked if np.ndim(t) == 0].count(0) == 1
    first, second = CASE.ensemble(wind=[wind, gust]).areas
    assert first == second


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"beta": [550, 560, -1]}, "in member 2, beta"),
        ({"wind": [(0, 0), (1, 2, 3)]}, "in member 1, .* must be a pair"),
        ({"beta": BETAS, "wind": np.zeros((2, 2))}, "different lengths"),
        ({"beta": []}, "number of members"),
        ({"betta": BETAS}, "did you mean"),
        ({"scheduler": 8786}, "must be an address"),
        ({"times": [0]}, "greater than 0"),
        ({"diffusivity": [0.2, 1e9]}, "in member 1, the run would take"),
    ],
)
def test_bad_members_are_refused_before_any_is_solved(parameters, message, monkeypatch):
    solved = []
    monkeypatch.setattr(type(CASE), "solve_quietly", lambda *run, **_: solved.append(run))
    with pytest.raises(ValueError, match=message):
        CASE.ensemble(**parameters)
    assert not solved


def test_one_warning_counts_the_members_with_a_problem():
    with pytest.warns(wfmor.ModelWarning, match=r"in member 1, .*\(2 of 3 members") as caught:
        CASE.ensemble(wind=[(0, 0), (1.5, 0), (0, 1.5)])
    assert len(caught) == 1 and caught[0].filename == __file__


def test_a_front_on_a_strip(small):
    front = wfmor.load(KEPT)
    ensemble = front.ensemble(small, wind=[0, 0.02], times=[200])
    maps = np.array([front.solve(small, wind=wind, times=[200]).arrival for wind in (0, 0.02)])
    np.testing.assert_array_equal(ensemble.probability(), np.isfinite(maps).mean(axis=0))
    np.testing.assert_allclose(ensemble.areas, np.isfinite(maps).sum(axis=1) * small.dx)
    with pytest.raises(ValueError, match="needs a plane"):
        ensemble.save_probability("a.tif")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A scheduler on loopback, with two workers that are processes of their own."""
    folder = tmp_path_factory.mktemp("cluster")
    local = distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
    )
    line = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
    line += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
    line += ["--dashboard-address", "127.0.0.1:0", "--local-directory", folder]
    workers = [subprocess.Popen(line, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(2)]
    try:
        with local, distributed.Client(local, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


@pytest.fixture(params=["threads", "cluster"])
def scheduler(request):
    return request.getfixturevalue("client") if request.param == "cluster" else None


def test_an_error_names_its_member(scheduler):
    def solve(inputs):
        if inputs.parameters["beta"] == 560:
            raise wfmor.SolveError("it blew up")
        return np.zeros((120, 100)), []

    with pytest.raises(wfmor.SolveError, match="in member 1, it blew up"):
        ensemble_by(solve, scheduler, beta=BETAS)


@pytest.fixture
def ctrl_c():
    """A shell's background job ignores Ctrl-C, so the tests cannot count on Python's handler."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_stops_the_members_that_run_and_starts_no_other(scheduler, tmp_path, ctrl_c):
    def endless(inputs):
        mark = tmp_path / str(inputs.parameters["beta"])
        mark.write_text("running")
        try:
            for _ in range(6000):
                threads.stop_if_abandoned()
                time.sleep(0.01)
        finally:
            mark.write_text("stopped")

    def interrupt():
        wait_for(lambda: len(os.listdir(tmp_path)) == 2)  # so both workers have a member
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        ensemble_by(endless, scheduler, beta=BETAS)
    began = time.monotonic()
    wait_for(lambda: [mark.read_text() for mark in tmp_path.iterdir()] == ["stopped"] * 2)
    assert time.monotonic() - began < 30  # they did not merely run to their end


def test_a_worker_with_other_code_is_refused(client, monkeypatch):
    monkeypatch.setattr(cluster, "source_digest", partial(str, "another version"))
    with pytest.raises(ValueError, match="other wfmor code"):
        CASE.ensemble(scheduler=client.cluster)


def test_a_front_gives_the_same_map_on_a_cluster(client):
    front = wfmor.load(KEPT)
    here = front.ensemble(CASE, beta=BETAS)
    there = front.ensemble(CASE, beta=BETAS, scheduler=client)
    np.testing.assert_array_equal(there.probability(), here.probability())
    assert repr(there) == repr(here) and client.status == "running"


def test_a_cluster_gives_the_same_map_when_a_worker_is_killed(client, tmp_path):
    """This comes last, since it leaves the cluster with one worker."""
    solve_quietly = CASE.solve_quietly

    def solve(inputs):
        if inputs.parameters["beta"] == 556 and not os.listdir(tmp_path):
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return solve_quietly(inputs)

    members = {"beta": np.linspace(540, 580, 6), "wind": lambda t: (t / 300, 0)}
    there = ensemble_by(solve, client.scheduler.address, **members)
    here = CASE.ensemble(**members)
    assert os.listdir(tmp_path) == ["killed"] and len(client.nthreads()) == 1
    assert there.areas.tolist() == here.areas.tolist()
    for t in (15, 30):
        np.testing.assert_array_equal(there.probability(t), here.probability(t))
