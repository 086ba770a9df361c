"""One trained front against the full model, on fires that it was not trained on."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import wfmor
from wfmor.front import lifting
from wfmor.studies.front_benchmark import blowing
from wfmor.studies.records import read_csv

X, Y = np.arange(520)[:, None] / 2, np.arange(440) / 2
KEPT = Path(__file__).parents[1] / "formats/front-v2.npz"


@pytest.mark.parametrize(
    ("wind", "fuel", "speed"),
    [(-0.05, 1, 0.0891), (0, 1, 0.1719), (0.2, 1, 0.4004), (0, 0.7, 0.1077)],
)
def test_steady_speeds_are_the_strips(front, wind, fuel, speed):
    strip = wfmor.ignition(cells=2400, length=800, fuel=fuel, times=[900])
    for run in (strip.simulate({"wind": wind}), front.solve(strip, wind=wind)):
        late = (run.arrival > 700) & (run.x > 400)
        assert np.polyfit(run.arrival[late], run.x[late], 1)[0] == pytest.approx(speed, abs=2e-4)


FIRES = {
    "calm": ({"duration": 400}, (0, 0), 0.005, 0.005),
    "breeze": ({"duration": 300, "width": 7}, blowing(0.03, 130), 0.005, 0.005),
    "windy": ({"duration": 330, "center": (50, 60)}, blowing(0.2, 25), 0.025, 0.02),
    "fresh": ({"duration": 350, "center": (170, 150)}, blowing(0.11, 222), 0.025, 0.02),
    "merging": (
        {
            "fuel": 0.92 + 0.08 * np.cos(X / 15 + Y / 21),
            "center": [(100, 95), (160, 120)],
            "width": 6,
            "duration": 380,
        },
        lambda t: blowing(0.02, t / 2),
        0.05,
        0.005,
    ),
    "road": (
        {
            "fuel": 1.0 * ((abs(X - 140) > 7.5) | (Y > 120)),
            "center": (100, 110),
            "width": 5,
            "duration": 500,
        },
        (0, 0),
        0.1,
        0.02,
    ),
    "line": (
        {"line": [(60, 60), (70, 110), (60, 160)], "width": 3, "duration": 300},
        (0.08, 0),
        0.05,
        0.02,
    ),
}


@pytest.mark.parametrize("name", FIRES)
def test_unseen_fires(front, name):
    options, wind, temperature, area = FIRES[name]
    case = wfmor.ignition(length=(260, 220), **options)
    fast = front.solve(case, beta=563, wind=wind)
    errors = wfmor.relative_error(fast, case.solve(beta=563, wind=wind))
    assert fast.handed_over is None and 20 < fast.full_until < 100
    assert 1e-4 < errors.temperature < temperature and errors.area < area


@pytest.mark.parametrize(
    ("fuel", "wind", "second"),
    [
        (1.0, lambda t: 0.035 * np.sign(np.sin(t / 23)), None),
        (np.choose(np.arange(3000) // 130 % 3, [1, 0.8, 0.9]), 0.0, None),
        (1.0, lambda t: 0.09 * (t > 700), None),
        (1.0, 0.0, 560),
    ],
)
def test_a_strip(front, fuel, wind, second):
    x = np.arange(3000) / 3
    heat = sum(1200 * np.exp(-((x - c) ** 2) / 200) for c in (450, second) if c)
    case = wfmor.fire(heat, fuel, times=np.linspace(0, 1900, 11))
    fast, full = front.solve(case, beta=551, wind=wind), case.simulate({"beta": 551, "wind": wind})
    ends = [x[np.isfinite(run.arrival)][[0, -1]] for run in (fast, full)]
    assert fast.handed_over is None and ends[1][1] - 450 > 270
    np.testing.assert_allclose(*ends, atol=0.5)
    assert wfmor.relative_error(fast, full).temperature < 0.03


def test_nothing_is_lifted_until_it_is_read(front, monkeypatch):
    times, advance = [], lifting.Lifter.advance
    monkeypatch.setattr(lifting.Lifter, "advance", lambda *a: times.append(a[-1]) or advance(*a))
    case = wfmor.ignition(length=(200, 200), duration=300)
    fast = front.solve(case)
    assert len(fast.perimeter(200)) == 1 and not times
    assert fast.at(90).temperature.shape == (400, 400, 1) and max(times) == 90
    np.testing.assert_array_equal(front.solve(case, times=[7, 300]).arrival, fast.arrival)


@pytest.mark.parametrize(
    ("options", "parameters", "reason"),
    [
        ({}, {"beta": 600}, "beta=600 is outside"),
        ({}, {"wind": lambda t: (t / 500, 0)}, "reaches 0.4 m/s at t = 200"),
        ({}, {"heat_loss": 4e-5}, "heat_loss=4e-05 is not the trained"),
        (
            {"fuel": 1.0 * (abs(X - 140) > 1.5) + 0 * Y},
            {},
            r"ends at \(1[34].* by t = .* light the fuel",
        ),
        ({"fuel": 1.0 * (abs(X - 150) > 7.5) + 0 * Y}, {"wind": (0.2, 0)}, "light the fuel"),
        ({"duration": 30}, {}, "still taking hold"),
    ],
)
def test_where_it_cannot_know_the_full_model_takes_over(front, options, parameters, reason):
    case = wfmor.ignition(
        **{"length": (260, 220), "center": (115, 110), "width": 5, "duration": 200} | options
    )
    fast = front.solve(case, fields=False, **parameters)
    assert re.search(reason, fast.handed_over)
    np.testing.assert_array_equal(fast.arrival, case.solve(fields=False, **parameters).arrival)


def test_a_spark_that_fails_and_a_fire_at_the_edge(front):
    weak = wfmor.ignition(length=(100, 100), peak=90, width=3, duration=200)
    assert front.solve(weak).perimeter() == []
    with pytest.warns(wfmor.ModelWarning, match="reaches the east edge"):
        fast = front.solve(
            wfmor.ignition(length=(160, 160), center=(110, 80), width=4, duration=330)
        )
    assert (
        fast.handed_over is None
        and np.isfinite(fast.arrival[0, 160])
        and fast.temperature[3, 160, -1] > 100
    )


def test_an_ensemble_counts_its_members(front):
    case, betas = wfmor.ignition(length=(200, 200), duration=200), [541, 560, 579]
    winds = [(0.1, 0), (0, 0), lambda t: (0, t / 4000)]
    maps = np.array(
        [front.solve(case, beta=b, wind=w).arrival for b, w in zip(betas, winds, strict=True)]
    )
    ensemble = front.ensemble(case, beta=betas, wind=winds)
    for time in (100, 133.3, 200):
        np.testing.assert_array_equal(ensemble.probability(time), (maps <= time).mean(axis=0))
    assert len(front.ensemble(case, beta=[545, 555], wind=(0.1, 0)).members) == 2
    with pytest.raises(ValueError, match="different lengths"):
        front.ensemble(case, beta=betas, wind=np.zeros((2, 2)))


def test_fronts_and_their_runs_are_saved_and_pickled(front, tmp_path):
    case = wfmor.ignition(length=(150, 150), duration=120)
    fast = front.solve(case, wind=(0.1, 0))
    front.save(tmp_path / "front.npz")
    fast.save(tmp_path / "run.npz")
    models = wfmor.load(tmp_path / "front.npz"), pickle.loads(pickle.dumps(front))
    runs = [wfmor.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(fast))]
    for again in (*runs, *(model.solve(case, wind=(0.1, 0)) for model in models)):
        assert set(vars(wfmor.relative_error(again, fast)).values()) == {0}
    assert wfmor.relative_error(wfmor.load(KEPT).solve(case, wind=(0.1, 0)), fast).area < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beta": [-1, 5]}, "greater than 0"),
        ({"wind": 5}, "winds up to"),
        ({"heatloss": 1}, "did you mean"),
    ],
)
def test_bad_training(options, message):
    with pytest.raises(ValueError, match=message):
        wfmor.train_front(**options)


def test_predict_and_sweep_with_a_saved_front(run):
    np.save("map.npy", np.full((10, 10), 0.95))
    fire = "--fuel map.npy --length 150 150 --duration 150 -q"
    code, text, _ = run(f"predict {KEPT} {fire} --wind 0.1 0 --compare --arrival a.npy")
    assert code == 0 and "ran up to t = " in text and float(text.split("area ")[-1]) < 0.02
    assert "needs a fire" in run(f"predict {KEPT}")[2]
    assert (
        run(f"sweep --model {KEPT} {fire} --beta 545 575 --wind 0.1 --max-area-error 0.02")[0] == 0
    )
    assert all(1e-4 < row["temperature_error"] < 0.025 for row in read_csv("sweep/results.csv"))
    assert (
        run(f"sweep --model {KEPT} {fire} --beta 545 575 --wind 0.1 --max-area-error 1e-9")[0] == 1
    )
