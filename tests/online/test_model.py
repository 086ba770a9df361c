import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import wfmor


def peak_memory(work):
    work()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def test_fields_and_fronts_match_the_full_model(small_rom, small):
    fast, full = small_rom.solve(beta=551), small.solve(beta=551)
    assert fast.temperature.shape == fast.fuel.shape == (900, 401)
    assert max(vars(wfmor.relative_error(fast, full)).values()) < 3e-4
    np.testing.assert_allclose(fast.fronts[:, 30:], full.fronts[:, 30:], atol=0.02)


@pytest.mark.parametrize("times", [[0], [5.5], [400], [0, 10, 123.25, 400], "switch"])
def test_any_output_times(small_rom, small, times):
    times = [small_rom.switch_time] if times == "switch" else times
    fast, full = small_rom.solve(beta=551, times=times), small.solve(beta=551, times=times)
    assert wfmor.relative_error(fast, full).temperature < 2e-3
    np.testing.assert_allclose(fast.fronts, full.fronts, atol=0.1)


def test_a_few_times_lift_only_those(small_rom):
    fast = small_rom.solve(beta=551)
    assert peak_memory(lambda: fast.at([3, 400]).temperature) < 0.1 * 8 * 900 * 401
    np.testing.assert_allclose(fast.at([3, 400]).fuel, fast.fuel[:, [3, 400]], atol=1e-12)


def test_solving_allocates_nothing_of_the_grids_size():
    case = wfmor.ignition(cells=60000, length=20000, times=[0, 50, 300])
    rom = wfmor.train(case, modes=6)
    assert peak_memory(lambda: rom.solve().fronts) < 8 * case.cells / 4


def test_batches_equal_single_solves_on_any_number_of_cores(small_rom):
    betas = np.linspace(540, 580, 23)
    single = np.array([small_rom.solve(beta=beta).fronts for beta in betas])
    for workers in (1, 2):
        fronts = small_rom.solve_batch(beta=betas, fronts_only=True, workers=workers)
        np.testing.assert_array_equal(fronts, single)
    runs = small_rom.solve_batch(beta=betas, wind=0, times=[100, 400])
    assert [run.parameters["beta"] for run in runs] == list(betas)
    np.testing.assert_array_equal(
        runs[7].fuel, small_rom.solve(beta=betas[7], times=[100, 400]).fuel
    )
    with pytest.raises(ValueError, match="different lengths"):
        small_rom.solve_batch(beta=[550, 560], wind=[0, 0, 0])


def test_outside_the_range_it_warns(small_rom):
    with pytest.warns(wfmor.ModelWarning, match="beta=590 is outside the trained range 540 to 580"):
        small_rom.solve(beta=590)
    with pytest.warns(wfmor.ModelWarning, match=r"wind=0.001 \(and 1 more\)"):
        small_rom.solve_batch(wind=[0, 0.001, 0.002])
    with pytest.raises(ValueError, match="from 0 to 400"):
        small_rom.solve(times=[500])


@pytest.mark.parametrize("recipe", ["default", "paper"])
@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"beta": 900}, "every front dies"),
        ({"wind": 0.1}, "left front dies"),
        ({"beta": 200}, "boundary"),
    ],
)
def test_lost_fronts_give_no_answer(waves_data, recipe, parameters, cause):
    rom = wfmor.train(waves_data, recipe=recipe)
    with pytest.warns(wfmor.ModelWarning), pytest.raises(wfmor.SolveError, match=cause):
        rom.solve(**parameters)


def test_a_reduced_front_at_the_boundary_warns():
    rom = wfmor.train(wfmor.ignition(cells=900, length=300, duration=690), beta=[560, 580])
    with pytest.warns(wfmor.ModelWarning) as caught:
        rom.solve(beta=533)
    assert "reaches the boundary" in str(caught[-1].message)


def test_a_single_training_value_is_the_default(small):
    assert wfmor.train(small, beta=600, modes=6).solve().parameters["beta"] == 600


def test_the_summary_escapes_the_cases_name(small):
    case = wfmor.fire(small.initial[0], length=300, duration=200, name="<script>")
    assert "&lt;script&gt;" in wfmor.train(case, modes=6)._repr_html_()


def test_a_second_process_compiles_nothing_and_imports_no_plots(small_file):
    program = f"""
import sys
from numba.core import event
with event.install_recorder("numba:run_pass") as passes:
    import wfmor
    rom = wfmor.load({str(small_file)!r})
    wfmor.train(rom.case, recipe="paper").solve().temperature
    wfmor.train(rom.case).solve_batch(fronts_only=True)
print(len(passes.buffer), "matplotlib" in sys.modules)
"""
    runs = [
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
        for _ in range(2)
    ]
    assert runs[1].stdout.split() == ["0", "False"], runs[1].stderr


def test_a_reduced_run_keeps_to_the_limit_of_memory(small_rom, monkeypatch):
    run = small_rom.solve()
    monkeypatch.setattr(wfmor.checks, "MAX_VALUES", 100 * small_rom.case.cells)
    for name in ("temperature", "states"):
        with pytest.raises(ValueError, match="past the limit.*run.at"):
            getattr(run, name)
    assert run.at([400]).temperature.shape == (900, 1)
    with pytest.raises(ValueError, match="the amplitudes would take"):
        small_rom.solve(times=np.linspace(0, 400, 10_000))
