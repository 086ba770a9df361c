"""Runs and models that many tests share. The paper's cases keep their full size."""

import matplotlib
import pytest
from hypothesis import settings

import wfmor
from wfmor.cli import main

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
BETAS = [540, 560, 580]


@pytest.fixture(scope="session")
def waves():
    return wfmor.separated_waves()


@pytest.fixture(scope="session")
def waves_data(waves):
    """The paper's first experiment, at β = 558.49 only."""
    return wfmor.TrainingData(waves)


@pytest.fixture(scope="session")
def small():
    """An ignition on the paper's grid spacing, on a short strip."""
    return wfmor.ignition(cells=900, length=300, duration=400)


@pytest.fixture(scope="session")
def small_data(small):
    return wfmor.TrainingData(small, beta=BETAS)


@pytest.fixture(scope="session")
def small_rom(small_data):
    return wfmor.train(small_data)


@pytest.fixture(scope="session")
def small_file(small_rom, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "small.npz"
    small_rom.save(path)
    return path


@pytest.fixture(scope="session")
def windy_rom(small):
    return wfmor.train(small, beta=BETAS, wind=[-0.03, 0.0, 0.03])


@pytest.fixture(scope="session")
def front():
    return wfmor.train_front()


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder; return its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())
