"""No model errs by far more than it claims without a word. The long trial is a slow test."""

import warnings
from functools import partial

import numpy as np
import pytest

import wfmor
from wfmor import Case, ModelWarning, System, Term


def cubic(u, a):
    return u * (1 - u) * (u - a)


def step(x, place):
    return 0.5 - 0.5 * np.tanh(x - place)


def bump(x, middle, width):
    return np.exp(-(((x - middle) / width) ** 2))


def sine(mean, amplitude, period, t):
    return mean + amplitude * np.sin(2 * np.pi * t / period)


def nagumo(start, length=200, duration=100, cells=500):
    defaults = {"a": 0.25, "h": 0.2, "D": 1.0}
    terms = [Term("u", 2, "D"), Term("u", 0, 1.0, cubic)]
    system = System("nagumo", ["u"], defaults, terms, boundary="insulated")
    return Case(system, length, [start], np.linspace(0, duration, 21), ["falling"], cells=cells)


def true_error(run, point):
    return max(vars(wfmor.relative_error(run, run.case.simulate(point))).values())


def test_a_value_that_an_input_only_passes_through_is_checked():
    case = nagumo(lambda x: step(x, 40) + 0.2 * bump(x, 120, 15))
    rom = wfmor.train(case, a=[0.22, 0.35, partial(sine, 0.25, 0.15, 10)])
    for a in (0.16, partial(sine, 0.16, 0.001, 30)):
        with pytest.warns(ModelWarning, match="stays near 0.16, beyond .* errs by 0.[56]"):
            rom.solve(a=a)
    with pytest.warns(ModelWarning, match="stays low for longer"):
        rom.solve(a=partial(sine, 0.16, 0.04, 10))
    with pytest.warns(ModelWarning, match="stays near 0.16"):
        rom.solve_batch(a=[0.25, 0.16], fronts_only=True)
    assert true_error(rom.solve(a=0.23), {"a": 0.23}) < 3 * rom.error


def test_the_ends_and_the_timing_of_an_input_are_checked():
    case = nagumo(lambda x: step(x, 40) + 0.2 * bump(x, 120, 15))
    rom = wfmor.train(case, a=[0.25, 0.35, lambda t: 0.35 - t / 500, partial(sine, 0.3, 0.05, 20)])
    with pytest.warns(ModelWarning, match="stays near 0.149"):
        rom.solve(a=0.149)
    with pytest.warns(ModelWarning, match="is low at another time than in training"):
        rom.solve(a=lambda t: 0.15 + t / 500)


def test_a_symmetric_range_hides_no_error():
    case = nagumo(lambda x, h: step(x, 40) + 0.1 * np.sin(np.pi * h) ** 2 * bump(x, 60, 9))
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        rom = wfmor.train(case, h=[0, 2])
    assert true_error(rom.solve(h=0.5), {"h": 0.5}) < 3 * rom.error


def test_a_jump_in_training_stays_with_the_model(tmp_path):
    def start(x, h):
        return step(x, 20) + h * bump(x, 45, 4)

    case = nagumo(start, length=300, duration=150, cells=750)
    with pytest.warns(ModelWarning) as caught:
        wfmor.train(case, a=[0.2, 0.3], h=[0, 0.4]).save(tmp_path / "rom.npz")
    assert "in training at a=0.2, h=0.4, the front fades" in str(caught[0].message)
    rom = wfmor.load(tmp_path / "rom.npz", system=case.system, initial=[start])
    assert "Doubt" in repr(rom)
    with pytest.warns(ModelWarning, match="may err by far more than it claims.* jumps"):
        rom.solve(a=0.2, h=0.36)


def test_a_late_jump_in_any_run_is_named():
    case = nagumo(lambda x, h: step(x, 25) + h * bump(x, 100, 12), length=250, cells=600)
    with (
        pytest.raises(ValueError, match="fronts merge late.*pod-deim.*h=0.25"),
        pytest.warns(ModelWarning, match="jumps to another wave"),
    ):
        wfmor.train(case, a=0.18, h=[0, 0.25])


def test_what_only_a_checking_run_shows_is_told():
    """The pulse is narrowest midway between the training values."""
    terms = [Term("u", 1, -1.0), Term("u", 2, 1e-5)]
    system = System("drift", ["u"], {"s": 1.0}, terms)
    start = [lambda x, s: bump(x, 0.5, 0.02 + 0.06 * s * s)]
    case = Case(system, 1, start, [0.3], cells=100)
    with pytest.warns(ModelWarning) as caught:
        wfmor.train(case, s=[-1, 1], recipe="pod-deim", modes=10)
    assert "in training at s=0, 100 cells" in str(caught[0].message)


def test_edges_are_checked():
    rom = wfmor.train(nagumo(lambda x: step(x, 20), duration=30), a=[0.2, 0.3], D=[1, 1.5])
    checked = {(point["a"], point["D"]) for point in rom.checked}
    assert checked >= {(0.25, 1.25), (0.25, 1), (0.25, 1.5), (0.2, 1.25), (0.3, 1.25)}


def lossy_pulse():
    terms = [Term("u", 2, 1e-3), Term("u", 1, -1.0), Term("u", 0, -1.0, lambda u, k: k * u * u)]
    system = System("loss", ["u"], {"k": 0.5}, terms)
    return Case(system, 1, [lambda x: bump(x, 0.5, 0.06)], [1, 2], ["falling"], cells=200)


def test_a_pulse_lives_without_its_reaction():
    case = lossy_pulse()
    spread = np.sqrt(0.06**2 + 4e-3 * 2)
    exact = 0.06 / spread * bump(case.x, 0.5, spread)
    np.testing.assert_allclose(case.solve(k=0).u[:, -1], exact, atol=1e-4)
    np.testing.assert_allclose(wfmor.train(case, k=[0, 0.5]).solve(k=0).u[:, -1], exact, atol=3e-4)


def test_a_pulse_lives_when_its_reaction_is_turned_down():
    case = lossy_pulse()
    case.solve(k=lambda t: 0.5 * (t < 1))
    rom = wfmor.train(case, k=[-0.3, 0.3])
    runs = rom.solve_batch(k=[0.3, 0.0, -0.01, 0.2], workers=1)
    assert all(true_error(run, run.parameters) < 2 * rom.error < 1e-3 for run in runs)


# The long trial. Each function draws a case, and the values to train on.


def _values(random, low, high, duration, may_change):
    """Two or three values, and perhaps an input that reaches beyond them."""
    values = np.linspace(low, high, random.integers(2, 4)).tolist()
    if may_change:
        amplitude = (high - low) * random.uniform(0.4, 1.1)
        values.append(partial(sine, (low + high) / 2, amplitude, duration / random.uniform(2, 10)))
    return values


def bump_before_a_front(random, has_input):
    place = random.uniform(45, 120)
    width = random.uniform(3, 15)
    case = nagumo(lambda x, h: step(x, 25) + h * bump(x, place, width), length=250, cells=600)
    low = random.uniform(0.17, 0.25)
    values = {
        "a": _values(random, low, low + 0.1, case.duration, has_input),
        "h": [0, low * random.uniform(0.7, 1.5)],
    }
    return case, values | ({"D": [0.8, 1.3]} if random.random() < 0.4 else {})


def bump_before_a_shock(random, has_input):
    terms = [Term("u", 2, "nu"), Term("u", 1, -0.5, lambda u: u * u)]
    walls = {"u": ("inflow", "insulated")}
    system = System("burgers", ["u"], {"nu": 0.01, "inflow": 1.0, "h": 0.1}, terms, boundary=walls)
    place = random.uniform(0.6, 1)
    start = [lambda x, inflow, h: inflow * step(x / 0.04, 7) + h * bump(x, place, 0.08)]
    case = Case(system, 2, start, np.linspace(0, 1.6, 21), ["falling"], cells=300)
    values = {
        "inflow": _values(random, 0.9, 1.1, 3 * case.duration, has_input),
        "h": [0, random.uniform(0.05, 0.3)],
    }
    return case, values | ({} if has_input else {"nu": [0.008, 0.014]})


def two_pulses_on_a_ring(random, has_input):
    terms = [Term("u", 2, 1e-3), Term("u", 1, lambda p: -p["c"])]
    terms.append(Term("u", 0, -1.0, lambda u, k: k * u * u))
    system = System("loss", ["u"], {"c": 1.0, "k": 0.5, "h": 0.2}, terms)
    place = random.uniform(0.5, 0.75)
    start = [lambda x, h: bump(x, 0.3, 0.06) + h * bump(x, place, 0.05)]
    case = Case(system, 1, start, np.linspace(0, 1.5, 21), ["falling"], cells=200)
    values = {
        "c": [0.8, 1.2],
        "k": _values(random, 0.5, random.uniform(0.9, 1.3), case.duration, has_input),
        "h": [0, random.uniform(0.2, 1.1)],
    }
    return case, values


def obstacle_before_a_front(random, has_input):
    """The threshold is raised in one place, which may pin the front."""
    place = random.uniform(35, 45)
    source = Term(
        "u", 0, 1.0, lambda u, a, b, x: u * (1 - u) * (u - a - b / np.cosh(x / 4 - place / 4))
    )
    terms = [Term("u", 2, 1.0), source]
    system = System("obstacle", ["u"], {"a": 0.2, "b": 0.1}, terms, boundary="insulated")
    case = Case(
        system, 100, [lambda x: step(x, 25)], np.linspace(0, 90, 21), ["falling"], cells=250
    )
    values = {
        "a": _values(random, 0.18, 0.28, case.duration, has_input),
        "b": [0, random.uniform(0.1, 0.4)],
    }
    return case, values


def warmth_before_a_fire(random, has_input):
    fire = wfmor.ignition(cells=900, length=300, duration=300)
    place = random.uniform(195, 230)
    warmth = random.uniform(20, 110) * bump(fire.x, place, random.uniform(3, 8))
    times = np.linspace(0, 300, 21)
    case = wfmor.fire(fire.initial[0] + warmth, fire.initial[1], length=300, times=times)
    wind = _values(random, -0.015, 0.015, case.duration, has_input)
    return case, {"beta": [545, 575], "wind": wind}


KINDS = [
    bump_before_a_front,
    bump_before_a_shock,
    bump_before_a_front,
    two_pulses_on_a_ring,
    obstacle_before_a_front,
    bump_before_a_front,
    warmth_before_a_fire,
]


def _random_point(rom, names, random):
    point = {}
    for name in names:
        low, high = rom.ranges[name]
        value = random.uniform(low, high)
        if name in rom.inputs and random.random() < 0.5:
            amplitude = random.uniform(-1, 1) * min(value - low, high - value)
            value = partial(sine, value, amplitude, rom.case.duration / random.uniform(0.3, 8))
        point[name] = value
    return point


def silent_ratios(seed):
    """Each unwarned solve's error over the claimed one, or ``None`` if training refuses."""
    random = np.random.default_rng(seed)
    case, values = KINDS[seed % len(KINDS)](random, has_input=seed % 2 == 0)
    try:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            rom = wfmor.train(case, **values)
    except (ValueError, wfmor.SolveError):
        return None
    ratios = []
    for _ in range(20):
        point = _random_point(rom, values, random)
        try:
            run = rom.solve(**point)
        except (ModelWarning, wfmor.SolveError):
            continue
        ratios.append(true_error(run, point) / rom.error)
    return ratios


@pytest.mark.slow
def test_thirty_models_never_err_tenfold_in_silence():
    trained = filter(lambda ratios: ratios is not None, map(silent_ratios, range(100)))
    ratios = np.concatenate([next(trained) for _ in range(30)])
    print(f"{len(ratios)} of 600 solves gave no warning, and erred by at most {ratios.max():.2f}")
    assert len(ratios) > 300  # to warn of everything would be no answer
    assert ratios.max() < 10
