"""One trained front against the full model, on fires that it was not trained on."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import wfmor
from wfmor.front import coarse_plane, waves
from wfmor.models.accuracy import area_error
from wfmor.models.wildfire import WILDFIRE
from wfmor.studies import front_benchmark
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
        (1.0, 0.07, None),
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


def test_no_fields_are_computed_until_they_are_read(front, monkeypatch):
    times = []
    snapshot = coarse_plane.CoarsePlane.snapshot
    spy = lambda grid, time: times.append(time) or snapshot(grid, time)  # noqa: E731
    monkeypatch.setattr(coarse_plane.CoarsePlane, "snapshot", spy)
    case = wfmor.ignition(length=(200, 200), duration=300)
    fast = front.solve(case, progress=False)
    assert len(fast.perimeter(200)) == 1 and not times
    assert fast.at(90).temperature.shape == (400, 400, 1) and times == [90]
    np.testing.assert_array_equal(front.solve(case, times=[7, 300]).arrival, fast.arrival)


def test_the_inertia_is_how_long_the_full_model_lags_behind_a_gust(front):
    """After a small step δ in the wind, the front ends up M δ / W′² behind one without inertia."""
    p = WILDFIRE.resolve({})
    frame = waves.WaveFrame(p)
    guess = 1000 * np.exp(-np.abs(frame.xi + 2) / np.where(frame.xi > -2, 2, 20))
    wave = frame.solve(guess, 0.08, 0.27, 1.0)
    slope = (
        frame.solve(wave.heat, wave.terms.wind, 0.271, 1.0).terms.wind - wave.terms.wind
    ) / 1e-3
    strip = wfmor.ignition(cells=2400, length=800, center=200, times=[1200])
    gust = lambda t: wave.terms.wind + 0.002 * (t > 600)  # noqa: E731
    run = strip.simulate({"wind": gust}, tolerance=1e-7)
    before, after = (
        np.polyfit(run.arrival[part], run.x[part], 1)
        for part in (abs(run.arrival - middle) < 90 for middle in (500, 1100))
    )
    assert before[0] == pytest.approx(0.27, abs=1e-4)
    lag = np.polyval(before, 600) - np.polyval(after, 600)
    assert lag == pytest.approx(wave.terms.inertia * 0.002 / slope**2, rel=0.1)


def cleared(is_bare, fuel=0.0):
    return np.where(is_bare & (X + Y >= 0), fuel, 1.0)


GAP = (X > 140) & (X < 170) & (abs(Y - 110) > 3.5)
BEYOND_THE_RULE = {
    "beta": ({}, {"beta": 600}, "beta=600 is outside"),
    "gale": ({}, {"wind": lambda t: (t / 750, 0)}, "reaches 0.4 m/s at t = 300"),
    "other loss": ({}, {"heat_loss": 4e-5}, "heat_loss=4e-05 is not the trained"),
    "narrow road": ({"fuel": cleared(abs(X - 140) < 1.5)}, {}, r"break at \(1[34].* under 10 m"),
    "hairline": ({"fuel": cleared(X == 140.5)}, {}, r"break at \(1(39|40)"),
    "road in wind": (
        {"fuel": cleared(abs(X - 150) < 7.5)},
        {"wind": (0.2, 0)},
        "heat over the break",
    ),
    "gap": ({"fuel": cleared(GAP), "duration": 500}, {"beta": 575}, "passage at .* under 24 m"),
    "thin clearing": (
        {"fuel": cleared(np.hypot(X - 120, Y - 110) < 28, 0.3), "width": 8},
        {"wind": (0.08, 0)},
        r"fuel 0.3 at .* is thin",
    ),
    "thin everywhere": ({"fuel": 0.62, "width": 10}, {"wind": (0.03, 0)}, "fuel 0.62 .* is thin"),
    "near extinction": ({}, {"wind": (0.055, 0)}, "barely live or barely die"),
    "reversal": ({}, {"wind": lambda t: (0.1 * np.sign(150 - t), 0)}, "die and relight"),
    "in the lee": ({"center": [(70, 100), (115, 110)]}, {"wind": (0.1, 0)}, "dead flank"),
    "short": ({"duration": 30}, {}, "still taking hold"),
}


@pytest.mark.parametrize("name", BEYOND_THE_RULE)
def test_where_it_cannot_know_a_coarse_grid_takes_over(front, name):
    options, parameters, reason = BEYOND_THE_RULE[name]
    usual = {"length": (260, 220), "center": (115, 110), "width": 5, "duration": 300}
    case = wfmor.ignition(**usual | options)
    fast = front.solve(case, **parameters)
    errors = wfmor.relative_error(fast, case.solve(**parameters))
    assert re.search(reason, fast.handed_over) and fast.full_until == case.duration
    assert 0 < errors.temperature < 0.03 and errors.area < 0.01


@pytest.mark.parametrize(
    ("fuel", "wind"),
    [
        (0.8, lambda t: 0.15 * np.interp(t, [200, 205, 225, 230], [0, 1, 1, 0])),
        (1.0, lambda t: np.interp(t, [200, 205, 385, 390], [0, 0.1, 0.1, -0.1])),
        (1.0, lambda t: 0.09 * (t > 700)),
    ],
)
def test_gusts_that_may_kill_a_strips_front_are_handed_over(front, fuel, wind):
    case = wfmor.ignition(cells=1600, length=800, fuel=fuel, times=[500, 1000])
    fast = front.solve(case, beta=551, wind=wind)
    full = case.simulate({"beta": 551, "wind": wind})
    assert "die and relight" in fast.handed_over
    assert area_error(fast.arrival, full.arrival) < 0.005
    assert wfmor.relative_error(fast, full).temperature < 0.03


def test_random_fires_of_every_kind(front):
    *_, every = front_benchmark.random_fires(front, first=5000, count=9)
    assert every["fires"] == 9 and 0 < every["handed_over"] < 1
    assert every["worst"] < 0.03 and every["area"] < 0.005


def test_a_spark_that_fails_and_a_fire_at_the_edge(front):
    weak = wfmor.ignition(length=(100, 100), peak=90, width=3, duration=200)
    assert front.solve(weak).perimeter() == []
    case = wfmor.ignition(length=(160, 160), center=(110, 80), width=4, duration=330)
    with pytest.warns(wfmor.ModelWarning, match="reaches the east edge"):
        fast = front.solve(case)
    assert fast.handed_over == "the fire reaches an edge"
    assert np.isfinite(fast.arrival[0, 160]) and fast.temperature[3, 160, -1] > 100


def test_a_landscape_is_handed_over(front):
    land = wfmor.landscape(np.full((30, 30), 0.9), pixel=30, duration=600)
    fast = front.solve(land, wind=(0.1, 0))
    assert "landscape" in fast.handed_over
    np.testing.assert_array_equal(fast.arrival, land.solve(wind=(0.1, 0)).arrival)
    assert front.ensemble(land, beta=[550, 560]).handed_over == 2


def test_it_keeps_the_limits_of_the_full_model(front):
    case = wfmor.ignition(length=(300, 300), duration=600)
    with pytest.raises(ValueError, match="the fields would take"):
        front.solve(case, times=np.linspace(0, 600, 12001), beta=539)
    with pytest.raises(ValueError, match="steps, past the limit"):
        front.solve(case, times=[1e7])


def test_a_wind_table_of_one_row_is_steady_whatever_its_time(front, tmp_path):
    case = wfmor.ignition(length=(200, 200), center=(70, 100), duration=200)
    (tmp_path / "w.csv").write_text("time,u,v\n3600,0.1,0\n")
    table = front.solve(case, wind=tmp_path / "w.csv")
    np.testing.assert_array_equal(table.arrival, front.solve(case, wind=(0.1, 0)).arrival)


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


def test_a_sweep_marks_the_points_that_were_handed_over(run):
    sweep = f"sweep --model {KEPT} --length 120 120 --duration 150 --beta 560 600 --workers 1 -q"
    code, _, error = run(f"{sweep} --max-area-error 0.5")
    assert code == 1 and "1 of 2 points were handed over" in error
    own, other = read_csv("sweep/results.csv")
    assert (own["status"], other["status"]) == ("ok", "handed over")
    assert "beta=600 is outside" in other["message"] and other["temperature_error"] > 0
    assert run(sweep)[0] == 0


def _awkward_fires():
    x = np.arange(480)[:, None] / 2
    radius = np.hypot(x - 120, x.T - 120)
    spark = 1200 * np.exp(-(radius**2) / 128)
    square = {"length": (240, 240), "duration": 200}
    yield wfmor.fire(spark + 60 * (radius < 90), 1.0, **square), {}
    yield wfmor.fire(spark - 100 * (radius < 90), 1.0, **square), {}
    yield wfmor.fire(spark, np.ones((480, 480)) * (x % 5 >= 2), **square), {}
    yield wfmor.ignition(width=1.2, **square), {}
    narrow = wfmor.ignition(length=(320, 160), center=(40, 80), fuel=0.8, width=3, duration=300)
    yield narrow, {"beta": 580, "wind": (0.25, 0)}


@pytest.mark.parametrize(
    ("case", "parameters"), list(_awkward_fires()), ids=["warm", "cold", "rows", "tiny", "gale"]
)
def test_what_coarse_cells_or_a_front_would_miss(front, case, parameters):
    fast = front.solve(case, fields=False, **parameters)
    assert wfmor.relative_error(fast, case.solve(fields=False, **parameters)).area < 0.01


def test_a_strip_that_wraps_while_it_ignites_is_handed_over(front):
    fuel = 1.0 * (abs(np.arange(3000) / 3 - 930) > 1.5)
    case = wfmor.ignition(center=12, width=4, fuel=fuel, times=[600, 1200])
    with pytest.warns(wfmor.ModelWarning, match="end of the strip"):
        run = front.solve(case)
    assert "end of the strip" in run.at([600]).handed_over
    assert np.isfinite(run.arrival[2750])  # beyond the break


def test_the_start_alone(front):
    case = wfmor.ignition(duration=400)
    assert np.abs(front.solve(case, times=[0]).temperature[:, 0] - case.initial[0]).max() < 1
