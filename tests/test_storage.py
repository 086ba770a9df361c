import copy
import json
import pickle
from pathlib import Path

import joblib
import numpy as np
import pytest
from distributed.protocol import deserialize_bytes, serialize_bytes
from hypothesis import given
from hypothesis import strategies as st

import wfmor
from wfmor.files import atomic
from wfmor.studies.records import read_csv

KEPT = Path(__file__).with_name("formats")


@pytest.mark.filterwarnings("ignore:this model errs", "ignore:in the reduced model")
@pytest.mark.parametrize("options", [{}, {"recipe": "paper"}, {"recipe": "pod-deim", "modes": 20}])
def test_a_loaded_model_is_the_saved_one(small_data, tmp_path, options):
    rom = wfmor.train(small_data, **options)
    rom.save(tmp_path / "model")
    loaded = wfmor.load(tmp_path / "model")
    assert (repr(loaded), loaded.recipe, loaded.training) == (repr(rom), rom.recipe, rom.training)
    np.testing.assert_array_equal(loaded.solve(beta=551).states, rom.solve(beta=551).states)


def test_a_loaded_trajectory_has_its_case_and_recipe(small_rom, tmp_path):
    for run in (small_rom.solve(beta=551), small_rom.case.solve(beta=551, times=[7])):
        run.save(tmp_path / "run.npz")
        loaded = wfmor.load(tmp_path / "run.npz")
        assert (loaded.parameters, loaded.recipe) == (run.parameters, run.recipe)
        for name in ("x", "t", "temperature", "fuel", "fronts"):
            np.testing.assert_array_equal(getattr(loaded, name), getattr(run, name))
        np.testing.assert_array_equal(loaded.case.initial, run.case.initial)


def test_a_loaded_run_knows_how_it_was_computed(small, small_rom, tmp_path):
    front = wfmor.load(KEPT / "front-v2.npz")
    gale = front.solve(wfmor.ignition(length=(80, 80), duration=20), beta=600)
    assert gale.handed_over
    of_a_front = ["handed_over", "full_until", "full_seconds"]
    notes = [(gale, of_a_front), (front.solve(small), of_a_front), (small_rom.solve(), ["steps"])]
    for run, names in notes:
        run.save(tmp_path / "run.npz")
        loaded = wfmor.load(tmp_path / "run.npz").at(run.t[-1])
        assert [getattr(loaded, name) for name in names] == [getattr(run, name) for name in names]


@pytest.mark.parametrize(("name", "limit"), [("split", 5e-3), ("cut", 5e-2)])
def test_version_1_models_still_solve(name, limit):
    rom = wfmor.load(KEPT / f"{name}-model-v1.npz")
    full = wfmor.load(KEPT / "trajectory-v1.npz")
    assert wfmor.relative_error(rom.solve(**full.parameters), full).temperature < limit
    assert wfmor.relative_error(rom.case.solve(**full.parameters), full).temperature < 1e-4


def test_version_1_rows_still_open():
    (row,) = read_csv(KEPT / "sweep-v1.csv")
    assert (row["beta"], row["status"]) == (551, "ok")
    assert 0 < row["temperature_error"] < 5e-3


@given(st.floats(0, 0.999), st.booleans())
def test_damage_is_never_silent(tmp_path_factory, place, truncate):
    content = bytearray((KEPT / "split-model-v1.npz").read_bytes())
    at = int(place * len(content))
    content[at] ^= 0x10
    path = tmp_path_factory.mktemp("damaged") / "model.npz"
    path.write_bytes(content[:at] if truncate else content)
    try:
        loaded = wfmor.load(path)
    except ValueError as error:
        assert "damaged" in str(error) or "not a wfmor file" in str(error)
    else:  # the bit was in a zip header that nothing reads
        np.testing.assert_array_equal(
            loaded.solve().states, wfmor.load(KEPT / "split-model-v1.npz").solve().states
        )


def test_foreign_edited_and_newer_files(tmp_path):
    path, arrays = tmp_path / "file.npz", dict(np.load(KEPT / "split-model-v1.npz"))
    newer = json.dumps({**json.loads(arrays["header"].tobytes()), "version": 5}).encode()
    for content, message in [
        ({"a": np.ones(3)}, "not a wfmor file"),
        ({**arrays, "case.initial": arrays["case.initial"][:, 1:]}, "damaged or was edited"),
        ({**arrays, "case.initial": np.array([print], object)}, "damaged or was edited"),
        ({**arrays, "header": np.frombuffer(newer, np.uint8)}, "version 5.*upgrade"),
    ]:
        np.savez(path, **content)
        with pytest.raises(ValueError, match=message):
            wfmor.load(path)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(tmp_path / "a") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a", "old")]


def test_a_lack_of_memory_is_no_damage(monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError("Unable to allocate 3 GiB")

    monkeypatch.setattr(np.lib.format, "read_array", exhausted)
    with pytest.raises(MemoryError, match="not enough free memory"):
        wfmor.load(KEPT / "trajectory-v1.npz")


def through_joblib(thing, folder):
    joblib.dump(thing, folder / "thing.joblib")
    return joblib.load(folder / "thing.joblib", mmap_mode="r")


@pytest.mark.parametrize(
    "trip",
    [
        lambda thing, _: copy.deepcopy(thing),
        lambda thing, _: pickle.loads(pickle.dumps(thing)),
        lambda thing, _: deserialize_bytes(serialize_bytes(thing)),
        through_joblib,
    ],
)
def test_cases_models_and_trajectories_travel(small_rom, tmp_path, trip):
    fast, full = small_rom.solve(beta=551), small_rom.case.solve(beta=551, times=[50])
    case, rom, lazy, run = trip((small_rom.case, small_rom, fast, full), tmp_path)
    assert case.system is small_rom.case.system and not case.initial.flags.writeable
    np.testing.assert_array_equal(case.solve(beta=551, times=[50]).fuel, run.fuel)
    for again in (rom.solve(beta=551), lazy):
        np.testing.assert_array_equal(again.temperature, fast.temperature)
        np.testing.assert_array_equal(again.fronts, fast.fronts)


def test_a_model_of_ones_own_equation_runs_in_another_process():
    system = wfmor.System(
        "n",
        ["u"],
        {"a": 0.2},
        [wfmor.Term("u", 2, 1.0)],
        lambda u, a: u * (1 - u) * (u - a),
        {"u": 1},
        "insulated",
    )
    step = 0.5 - 0.5 * np.tanh(np.arange(300) / 4 - 20)
    rom = wfmor.train(wfmor.Case(system, 75, [step], [60], ["falling"]), a=[0.2, 0.3])
    (there,) = joblib.Parallel(2, max_nbytes=100)([joblib.delayed(rom.solve)(a=0.25)])
    np.testing.assert_allclose(there.u, rom.solve(a=0.25).u, atol=1e-12)


def test_a_kept_model_with_a_flux_and_a_held_end_runs():
    terms = [wfmor.Term("u", 2, "nu"), wfmor.Term("u", 1, -0.5, lambda u: u * u)]
    system = wfmor.System("burgers", ["u"], {"nu": 0.02}, terms, boundary={"u": (1, "insulated")})
    model = wfmor.load(Path(__file__).parent / "formats/flux-model-v2.npz", system=system)
    np.testing.assert_allclose(model.solve(nu=0.018).fronts, [[0.7, 0.95, 1.2]], atol=1e-3)


def test_a_kept_robust_decomposition_of_two_fields_opens():
    kept = wfmor.load(Path(__file__).parent / "formats/decomposition-v2.npz")
    pulse = np.exp(-(((kept.x[:, None] - 12 - np.arange(20)) / 4) ** 2))
    np.testing.assert_allclose(kept.reconstruct(), [pulse, 2 * pulse], atol=1e-3)
    assert kept.outliers[1, 30, 5] == pytest.approx(7, abs=1e-3)


def kept_nagumo(threshold=0.0):
    terms = [
        wfmor.Term("u", 2, 1.0),
        wfmor.Term("u", 0, 1.0, lambda u, a, x: u * (1 - u) * (u - a - threshold * (x > 30))),
    ]
    return wfmor.System("nagumo", ["u"], {"a": 0.25}, terms, boundary="insulated")


def test_a_kept_model_with_probes_runs_and_knows_its_equations():
    model = wfmor.load(KEPT / "probed-model-v4.npz", system=kept_nagumo())
    travelled = np.diff(model.solve(a=0.22, times=[10, 30]).fronts).item()
    assert travelled == pytest.approx(20 * (1 - 2 * 0.22) / np.sqrt(2), rel=2e-3)
    with pytest.raises(ValueError, match="other equations"):
        wfmor.load(KEPT / "probed-model-v4.npz", system=kept_nagumo(0.1))


def test_a_kept_run_has_its_notes():
    assert "beta" in wfmor.load(KEPT / "handed-over-trajectory-v4.npz").handed_over


def test_a_kept_decomposition_with_margins_opens():
    kept = wfmor.load(KEPT / "decomposition-v4.npz")
    inflow = np.sin((kept.x[:, None] - np.arange(20)) / 5)
    np.testing.assert_allclose(kept.reconstruct(), inflow, atol=1e-6)
