"""Interrupt wfmor's public calls at random moments: ``python interrupts.py COUNT [NAME ...]``.

It is a program of its own, since a failure may be a crash. For each interrupt, it prints a line of
JSON: the call, what was raised, and how many seconds later. Then it checks that each call still
gives the result that it gave at first.
"""

import json
import random
import signal
import sys
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np

import wfmor
from wfmor.studies import synthetic

#: A call is repeated until the interrupt, which counts as lost after so many seconds.
LOST = 20
#: Interrupts come within a call's own time, or within this one if that is shorter.
SHORTEST = 0.02


@cache
def strip():
    return wfmor.ignition(cells=900, length=300, duration=400)


@cache
def data():
    return wfmor.TrainingData(strip(), beta=[540, 560, 580])


@cache
def rom():
    return wfmor.train(data())


@cache
def large_rom():
    return wfmor.train(data(), recipe="pod-deim", modes=120)


@cache
def nagumo():
    terms = [wfmor.Term("u", 2, 1.0), wfmor.Term("u", 0, 1.0, lambda u, a: u * (1 - u) * (u - a))]
    system = wfmor.System("nagumo", ["u"], {"a": 0.25}, terms, boundary="insulated")
    start = {"u": lambda x: 0.5 - 0.5 * np.tanh(x - 20)}
    return wfmor.Case(system, 100, start, np.linspace(0, 100, 21), ["falling"], cells=400)


@cache
def forced():
    terms = [wfmor.Term("u", 2, 1.0), wfmor.Term("u", 0, 1.0, lambda x, t: np.sin(x - t))]
    return wfmor.Case(wfmor.System("forced", ["u"], {}, terms), 2 * np.pi, [np.zeros(64)], [5])


@cache
def snapshots():
    return strip().solve()


@cache
def plane():
    return wfmor.ignition(length=(160, 160), duration=200)


@cache
def land():
    return wfmor.landscape(np.ones((40, 40)), pixel=10, center=(200, 200), duration=300)


@cache
def front():
    return wfmor.load(Path(__file__).parents[1] / "formats/front-v2.npz")


@cache
def observed():
    return synthetic.observed_fronts(strip().solve(times=[100, 200, 300, 400]), 0.3, seed=0)


@cache
def calibration():
    return wfmor.calibrate(rom(), observed())


def decomposed():
    x, pulses, paths, modes = synthetic.crossing_pulses()
    return wfmor.shifted_pod(pulses, x, paths, modes, "periodic").reconstruct()


def trained(case, **options):
    return wfmor.train(case, **options).error


MANY = np.linspace(545, 575, 64)
CALLS = {
    "case.solve": lambda: strip().solve(beta=551).temperature,
    "case.solve, fine": lambda: wfmor.ignition(cells=200_000, length=1e3, times=[20]).solve().fuel,
    "case.solve, input": lambda: nagumo().solve(a=lambda t: 0.25 + 0.05 * np.sin(t)).u,
    "case.solve, forced": lambda: forced().solve().u,
    "rom.solve": lambda: rom().solve(beta=551).t,
    "rom.solve, large": lambda: large_rom().solve(beta=551).temperature,
    "run.temperature": lambda: rom().solve(beta=551).temperature,
    "run.fronts": lambda: rom().solve(beta=551).fronts,
    "run.arrival": lambda: rom().solve(beta=551).arrival,
    "solve_batch": lambda: rom().solve_batch(beta=MANY, fronts_only=True),
    "solve_batch, large": lambda: large_rom().solve_batch(beta=MANY)[-1].fuel,
    "train": lambda: trained(strip(), beta=[550, 560]),
    "train, paper": lambda: trained(strip(), recipe="paper"),
    "train, pod-deim": lambda: trained(wfmor.ignition(), recipe="pod-deim", modes=200),
    "train, own": lambda: trained(nagumo(), a=[0.2, 0.3]),
    "track_fronts": lambda: wfmor.track_fronts(snapshots().temperature, strip().x),
    "shifted_pod": decomposed,
    "calibrate": lambda: wfmor.calibrate(rom(), observed()).residuals,
    "forecast": lambda: calibration().forecast(members=50).fronts,
    "plane.solve": lambda: plane().solve().arrival,
    "plane.ensemble": lambda: plane().ensemble(beta=[550, 560, 570]).areas,
    "landscape.solve": lambda: land().solve().arrival,
    "landscape.ensemble": lambda: land().ensemble(beta=[550, 560, 570]).areas,
    "train_front": lambda: wfmor.train_front().error,
    "front.solve": lambda: front().solve(plane()).temperature,
    "front.solve, strip": lambda: front().solve(strip()).temperature,
    "front.ensemble": lambda: front().ensemble(plane(), beta=[550, 560, 570]).areas,
}


def interrupted(call, delay):
    """Repeat a call until Ctrl-C comes. Return what was raised, and how many seconds later."""
    due = time.monotonic() + delay
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        while time.monotonic() < due + LOST:
            call()
    except BaseException as error:
        return type(error).__name__, time.monotonic() - due
    return "nothing", LOST


def main(count, names):
    warnings.simplefilter("ignore", wfmor.ModelWarning)
    # An alarm comes at any moment, as Ctrl-C does. A timer's thread would have to wait for the GIL.
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    moments = random.Random(0)
    for name in names:
        call = CALLS[name]
        call()  # which compiles
        began = time.monotonic()
        first = call()
        seconds = max(time.monotonic() - began, SHORTEST)
        for _ in range(count):
            raised, late = interrupted(call, moments.uniform(0, seconds))
            print(json.dumps([name, raised, late]), flush=True)
        np.testing.assert_array_equal(call(), first, err_msg=name)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:] or CALLS)
