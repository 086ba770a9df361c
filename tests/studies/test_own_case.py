"""The commands and the sweep notebook, for a case in a user's file."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import wfmor
from wfmor.studies import case_parcel
from wfmor.studies.case_file import open_case
from wfmor.studies.comparison import compare
from wfmor.studies.model_source import files_identity, from_training
from wfmor.studies.records import read_csv
from wfmor.studies.settings import parse_named, points_of, saved_model, training_for

EXAMPLE = Path(__file__).parents[2] / "examples" / "problem.py"
#: Its names are those of a fire's coefficient, of options, and of columns.
PROBLEM = """
import os
import numpy as np
import wfmor
from shapes import bump

height = float(np.loadtxt("data/height.txt"))
diffusivity = float(os.environ.get("PULSE_DIFFUSIVITY", 0.002))
terms = [wfmor.Term("u", 2, diffusivity), wfmor.Term("u", 1, lambda p: -1 / p["beta"])]
terms += [wfmor.Term("area", 0, -1.0)]
system = wfmor.System("pulse", ["u", "area"], {"beta": 1, "output": 0.06, "status": 0}, terms)
initial = {"u": lambda x, output: height * bump(x, output), "area": 1.0}
case = wfmor.Case(system, 1.0, initial, [0, 0.1, 0.2], cells=64)
if __name__ == "__main__":
    raise SystemExit
"""
SHAPES = "import numpy as np\nbump = lambda x, width: np.exp(-0.5 * ((x - 0.5) / width) ** 2)\n"
CASE = "--case code/problem.py:case"
QUICK = "--recipe pod-deim --modes 12 -q"
SWEEP = f"sweep {CASE} {QUICK} --vary beta=1:1.2:2 output=0.06 0.07"


def replace_in(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("code").mkdir()
    Path("data").mkdir()
    Path("code/problem.py").write_text(PROBLEM)
    Path("code/shapes.py").write_text(SHAPES)
    Path("data/height.txt").write_text("2")


def test_simulate_train_predict(run):
    code, text, _ = run(f"simulate --case {EXAMPLE}:case --vary c=0.25 -q -o run.npz")
    heading, front = text.splitlines()
    assert code == 0 and heading == "pulse at c=0.25, t = 1"
    steepest = 0.5 + 0.25 + np.sqrt(0.04**2 + 2 * 0.001)
    assert float(front.removeprefix("the front is at x = ")) == pytest.approx(steepest, abs=2e-3)

    assert run(f"train {CASE} {QUICK} --vary output=0.06:0.07:2 -o rom.npz")[0] == 0
    predict = f"predict rom.npz {CASE} --vary output=0.065 --compare -q"
    code, text, _ = run(predict)
    assert code == 0 and float(text.split("error: u ")[1].split(", area")[0]) < 1e-2

    replace_in("code/problem.py", "0.1, 0.2]", "0.1, 0.3]")
    assert "differs in the output times" in run(predict)[2]
    replace_in("code/problem.py", "-1 / p", "-2 / p")
    assert "other equations" in run(predict)[2]

    Path("code/problem.py").write_text("open('ran', 'w')")
    for line in ("predict rom.npz", "sweep --model rom.npz --vary output=0.065"):
        code, _, error = run(line)
        assert code == 2 and "--case problem.py:case" in error
    assert not Path("ran").exists()


@pytest.mark.usefixtures("without_kernels")
def test_a_sweep_resumes_until_anything_changes(run, monkeypatch):
    def rows():
        assert run(f"{SWEEP} --workers 1")[0] == 0
        return read_csv("sweep/results.csv")

    first = rows()
    assert " ".join(first[0]) == (
        "beta output u_error area_error reduced_seconds lifting_seconds full_seconds speedup_full "
        "status message"
    )
    case = open_case("code/problem.py:case")
    rom = saved_model("sweep/sweep-model.npz", case, None)
    point = {"beta": 1.2, "output": 0.07}
    errors = wfmor.relative_error(rom.solve(**point), case.case.solve(**point))
    assert first[-1]["u_error"] == pytest.approx(errors.u)
    assert rows() == first  # with the very same timings
    code, text, error = run(f"{SWEEP} --max-error 1e-12")
    assert code == 1 and "above the limit" in error and "area" not in text

    replace_in("code/problem.py", "import os", "import os  # a remark")
    rows()
    replace_in("code/shapes.py", "-0.5", "-0.4")
    assert rows()[0]["u_error"] != first[0]["u_error"]
    Path("data/height.txt").write_text("3")
    rows()
    monkeypatch.setenv("PULSE_DIFFUSIVITY", "0.003")
    rows()
    assert len(list(Path("sweep/runs").iterdir())) == 5

    line = f"sweep --model sweep/sweep-model.npz {CASE} --vary beta=1.1 output=0.065 -q -o again"
    assert run(f"{line} --max-error 1e-2")[0] == 0


def test_the_notebook_takes_a_file(run_cells):
    given = {"case": "code/problem.py:case", "recipe": "pod-deim", "modes": 12}
    result = run_cells(**given, vary="output=[0.06, 0.07]", training={"output": [0.05, 0.08]})
    assert result["todo"] == [{"output": 0.06}, {"output": 0.07}]  # and not the fire's beta
    assert result["rom"].ranges["output"] == (0.05, 0.08)
    good, bad = compare(result["rom"], [{"beta": 1.0}, {"beta": 0.0}])
    assert good["u_error"] < 1e-2 and bad["status"] == "failed"
    assert "problem.py, line 9: ZeroDivisionError" in bad["message"]
    with pytest.raises(ValueError, match="did you mean 'vary'"):
        run_cells(**given, varry="output=0.06")


def test_only_a_fire_has_the_papers_values():
    system = open_case("code/problem.py:case").case.system
    assert training_for([{"beta": 550}], None, system) == {"beta": [550]}
    paper = {"beta": 558.49}
    assert points_of(paper, None, paper, "wind=0.01") == [{"beta": 558.49, "wind": 0.01}]
    assert points_of(paper, None, paper, {"beta": 550}) == [{"beta": 550}]
    assert parse_named("vary", "a=1 2 b=[3, 4]") == {"a": [1, 2], "b": [3, 4]}


def test_vary_sets_a_fires_coefficients(run):
    line = "simulate --case ignition --cells 300 --length 100 --duration 20 -q"
    assert run(f"{line} --vary beta=551 wind=0.01") == run(f"{line} --beta 551 --wind 0.01")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate --case missing.py:case", "missing.py does not exist"),
        ("simulate --case code/problem.py", "code/problem.py:case"),
        ("simulate --case code.problem:case", "names no Python file"),
        ("simulate --case code/problem.py:cas", "did you mean 'case'"),
        ("simulate --case code/problem.py:system", "is a System, and no case"),
        ("simulate --case code/shapes.py:case", "makes no case"),
        (f"simulate {CASE} --cells 100", "leave out cells"),
        (f"simulate {CASE} --vary tolerance=1e-3", "unknown parameter 'tolerance'"),
        (f"simulate {CASE} --vary beta=0", "problem.py, line 9: ZeroDivisionError"),
        (f"simulate {CASE} --vary 1", "NAME=VALUES"),
        (f"simulate {CASE} --vary beta=1 --vary beta=2", "given twice"),
        (f"simulate {CASE} --vary beta=1 --beta 2", "given twice"),
        (f"simulate {CASE} --vary beta=1,2", "ambiguous"),
        (f"simulate {CASE} --arrival a.npy", "only for fires"),
        (f"simulate {CASE} --animation a.gif", "only for fires"),
        (f"simulate {CASE} -o code/problem.py", "would be overwritten"),
        (f"simulate {CASE} -o data/height.txt", "would be overwritten"),
        (f"train {CASE} -o code/shapes.py", "would be overwritten"),
        (f"train {CASE} -o a.npz --vary modes=3", "unknown parameter 'modes'"),
        (f"train {CASE} -o a.npz --recipe front", "only fires"),
        (f"sweep {CASE}", "beta, output, status"),
        (f"sweep {CASE} --vary status=1", "has a column 'status'"),
        (f"sweep {CASE} --vary beta=1 --train outptu=1", "did you mean 'output'"),
        (f"sweep {CASE} --vary beta=1 --max-area-error 1", "only for fires"),
    ],
)
def test_bad_input_is_one_line(run, tmp_path, line, message):
    before = set(tmp_path.rglob("*"))
    code, out, error = run(line)
    assert (code, out, error.count("\n")) == (2, "", 1) and message in error
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("problem", "\n1 / 0", "problem.py, line 2: ZeroDivisionError"),
        ("problem", "\ncase = (", "SyntaxError.*line 2"),
        ("problem", "raise SystemExit", "ends the program"),
        ("shapes", "\n\nbump", "shapes.py, line 3: NameError"),
    ],
)
def test_an_error_in_the_file_has_its_line(file, text, message):
    Path(f"code/{file}.py").write_text(text)
    with pytest.raises(ValueError, match=message):
        open_case("code/problem.py:case")


def test_a_sweep_spares_the_files_data(run):
    Path("data/height.txt").rename("data/results.csv")
    replace_in("code/problem.py", "height.txt", "results.csv")
    assert "would be overwritten" in run(f"{SWEEP} -o data")[2]


def test_only_the_users_files_travel(monkeypatch):
    Path(".secret").touch()
    Path("code/unused.py").touch()
    replace_in("code/problem.py", "import os", "import os\nopen('.secret').close()")
    case = open_case("code/problem.py:case")
    names = [Path(name).name for name in case_parcel.pack(case).contents]
    assert names == ["problem.py", "shapes.py", "height.txt"]
    monkeypatch.setattr(case_parcel, "LARGEST_PARCEL", 100)
    with pytest.raises(ValueError, match="too much to send"):
        case_parcel.pack(case)


@pytest.mark.chapters
def test_a_cluster_needs_no_shared_disk(run, monkeypatch, tmp_path):
    from distributed import LocalCluster

    assert run(f"{SWEEP} -o local")[0] == 0
    pack = case_parcel.pack

    def pack_and_hide(file):
        parcel = pack(file)
        for folder in ("code", "data"):
            shutil.move(folder, f"hidden-{folder}")
        return parcel

    def sweep(options):
        result = run(f"{SWEEP} --scheduler {cluster.scheduler_address} {options}")
        for folder in ("code", "data"):
            shutil.move(f"hidden-{folder}", folder)
        return result

    monkeypatch.setattr("wfmor.studies.sweep.pack", pack_and_hide)
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        assert sweep("--max-error 1e-2")[0] == 0
        rows = read_csv("sweep/results.csv")
        expected = [row["u_error"] for row in read_csv("local/results.csv")]
        assert [row["u_error"] for row in rows] == pytest.approx(expected)
        code, _, error = sweep("--max-error 1e-12")
        assert code == 1 and "above the limit" in error
        assert read_csv("sweep/results.csv") == rows

        replace_in("code/problem.py", '"data/height.txt"', repr(str(tmp_path / "data/height.txt")))
        code, _, error = sweep("--batch-size 4")
        assert code == 1 and "height.txt" in error and "by a relative path" in error


def test_data_from_any_folder_and_given_paths_identify_a_sweep(monkeypatch, tmp_path_factory):
    far = tmp_path_factory.mktemp("elsewhere") / "table.txt"
    far.write_text("1")
    paths = "lambda t, p: [float(os.environ['PULSE_SPEED']) * t]"
    replace_in(
        "code/problem.py", "cells=64)", f"cells=64, paths={paths})\nopen({str(far)!r}).close()"
    )

    def identity(speed):
        monkeypatch.setenv("PULSE_SPEED", speed)
        file = open_case("code/problem.py:case")
        source = from_training(file.case, None, None, None, {"beta": [1.0]}, False)
        return files_identity(file), source.identity

    first = identity("1")
    assert identity("1") == first != identity("2")
    far.write_text("2")
    assert identity("1") != first


def test_a_file_that_changes_its_folder_moves_no_output(run):
    replace_in("code/problem.py", "if __name__", "os.chdir('code')\nif __name__")
    assert run(f"simulate {CASE} -q -o run.npz")[0] == 0
    assert Path("run.npz").exists() and Path("code").is_dir()
