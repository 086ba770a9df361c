"""The commands that read users' files."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file, savemat
from scipy.sparse import eye_array

import wfmor
from wfmor.cli import decompose_command
from wfmor.studies import synthetic
from wfmor.studies.records import read_csv

X, WAVES, PATHS, _ = synthetic.crossing_pulses()
X, WAVES, PATHS = X[::4], WAVES[::4, ::4], PATHS[:, ::4]


def save_matlab_73(path, banner=b"MATLAB 7.3", **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            file[name] = np.atleast_2d(values).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write((banner + b" MAT-file").ljust(124) + b"\x00\x02IM")


@pytest.fixture
def files(run):
    arrays = {"u": WAVES, "x": X, "paths": PATHS}
    np.savez("all.npz", note=np.array([{}]), **arrays)
    savemat("all.mat", arrays | {"title": "waves", "dt": 0.1})
    save_matlab_73("new.mat", **arrays)
    save_matlab_73("older.mat", b"MATLAB 7.0", **arrays)
    pairs = np.zeros(WAVES.shape, [("real", "f8"), ("imag", "f8")])
    pairs["real"], pairs["imag"] = WAVES, 1e-17
    save_matlab_73("complex.mat", **arrays | {"u": pairs})
    savemat("struct.mat", {"run": {"title": "waves", "result": arrays}})
    savemat("sparse.mat", arrays | {"K": eye_array(100_000, format="csc")})
    with h5py.File("plain.h5", "w") as file:
        file.update({f"run/{name}": values for name, values in arrays.items()})
    order, csv = np.random.default_rng(0).permutation(50), {"delimiter": ",", "comments": ""}
    names = ",".join(f"t={k / 8 - 1}" for k in order)
    np.savetxt(
        "mixed.csv", np.c_[np.arange(100), WAVES[:, order], X], header=f",{names},position", **csv
    )
    np.savetxt("odd.csv", np.c_[X, WAVES[:, order], X**2], header=f"x,{names},mean", **csv)
    np.savetxt("last.csv", np.c_[WAVES, X], **csv)
    rows = [f"{x},00:{k:02}:00,{WAVES[i, k]}" for k in order for i, x in enumerate(X)]
    Path("long.csv").write_text("\n".join(["x_m,t,u", *rows]))
    Path("holes.csv").write_text("\n".join(["x_m,t,u", *rows[1:]]))
    np.savetxt("gap.csv", np.where(WAVES.max() == WAVES, -9999, WAVES), **csv)
    np.savez("gap.npz", **arrays | {"u": np.where(WAVES.max() == WAVES, 9.97e36, WAVES)})
    np.savez("unnamed.npz", u=WAVES, z=X, paths=PATHS)
    np.save("ends.npy", np.vstack([WAVES, WAVES[0]]))
    np.save("u.npy", WAVES)
    np.save("rows.npy", WAVES.T)
    np.savetxt("paths.csv", PATHS.T, delimiter=",", header="right,left", comments="")
    np.savetxt("x.txt", X)
    np.savetxt("u.csv", WAVES, delimiter=",")
    np.savetxt("bare.csv", np.c_[X, WAVES], delimiter=",")
    np.savetxt("times.csv", np.vstack([np.arange(50), WAVES]), delimiter=",")
    table = "Wellen\nx [m];" + ";".join(map(str, range(50))) + "\n" + Path("bare.csv").read_text()
    Path("excel.csv").write_text(table.replace(",", ";").replace(".", ","), encoding="utf-16")
    np.savez("two.npz", v=WAVES, **arrays)
    np.savez("uneven.npz", **arrays | {"x": X**2})
    np.savez("nan.npz", **arrays | {"u": np.where(WAVES > 1, np.nan, WAVES)})
    Path("nan.csv").write_text("1,2,3\n4,,6\n")
    Path("cut.mat").write_bytes(Path("all.mat").read_bytes()[:999])


@pytest.mark.parametrize(
    "source",
    [
        "all.npz",
        "all.mat",
        "new.mat",
        "older.mat",
        "complex.mat",
        "struct.mat",
        "sparse.mat --variable u",
        "plain.h5",
        "mixed.csv --paths paths.csv",
        "long.csv --paths paths.csv",
        "two.npz --variable v",
        "u.npy --x x.txt --paths all.mat",
        "rows.npy --transpose --length 1 --paths paths.csv",
        "u.csv --x all.npz --paths paths.csv",
        "excel.csv --paths paths.csv",
    ],
)
def test_every_format_gives_the_same_decomposition(run, files, source):
    code, text, error = run(f"decompose {source} --boundary periodic -q -o out.npz")
    assert (code, error) == (0, "") and "100 points, 50 snapshots" in text
    assert (
        f"one in each {'row' if 'transpose' in source else 'column'}" in text
        and "0 to 0.99" in text
    )
    np.testing.assert_allclose(wfmor.load("out.npz").reconstruct(), WAVES, atol=1e-8)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("two.npz", "several candidates: it holds v (100, 50), u (100, 50)"),
        ("all.npz --variable w", "no variable 'w'"),
        ("rows.npy --x x.txt --paths paths.csv", "add --transpose"),
        ("rows.npy --length 1 --paths paths.csv", "add --transpose"),
        ("uneven.npz", "interpolate"),
        ("nan.npz", "replace or remove NaN"),
        ("nan.csv", "line 2: column 2 is empty"),
        ("bare.csv --length 1", "first column"),
        ("times.csv --length 1", "first row"),
        ("odd.csv", "the column 'mean'"),
        ("last.csv --length 1", "column 51 of the snapshots"),
        ("holes.csv", "0 rows for t = "),
        ("gap.csv --length 1", "-9999, which marks a missing value"),
        ("gap.npz", "marks a missing value"),
        ("unnamed.npz", "but z would fit"),
        ("u.npy", "--length"),
        ("u.npy --length 1", "--fronts"),
        ("cut.mat", "damaged"),
        ("all.npz -o all.npz", "overwritten"),
    ],
)
def test_bad_snapshots_get_a_way_out(run, files, source, message):
    code, _, error = run(f"decompose {source}")
    assert (code, error.count("\n")) == (2, 1) and message in error


def test_a_length_spans_a_repeated_end_point(run, files):
    assert run("decompose ends.npy --length 1 --paths paths.csv --boundary periodic -q")[0] == 0
    assert wfmor.load("ends-modes.npz").error < 1e-8


def test_decompose_tracks_fronts(run):
    x, t = np.linspace(0, 10, 200)[:, None], np.linspace(0, 1, 30)
    np.save("front.npy", front := np.tanh((x - 3 - 4 * t**2) / 0.3))
    assert run("decompose front.npy --length 10 --fronts rising --resting")[0] == 0
    np.testing.assert_allclose(wfmor.load("front-modes.npz").reconstruct(), front, atol=1e-3)


@pytest.fixture
def decompose(run, monkeypatch):
    """Run the command without its figure, which takes most of the time."""
    monkeypatch.setattr(decompose_command, "_plot", lambda *_: None)
    np.save("paths.npy", PATHS)
    options = "--length 1 --paths paths.npy --boundary periodic -q -o out.npz"
    return lambda source: run(f"decompose {source} {options}")


@pytest.mark.parametrize(("part", "factor"), [("real", 3), ("imag", -4), ("abs", 5)])
def test_a_part_of_complex_snapshots_is_chosen(decompose, part, factor):
    np.save("u.npy", (3 - 4j) * WAVES)
    assert "--part real, imag or abs" in decompose("u.npy")[2]
    assert decompose(f"u.npy --part {part}")[0] == 0
    np.testing.assert_allclose(wfmor.load("out.npz").reconstruct(), factor * WAVES, atol=1e-5)


def test_real_snapshots_have_no_imaginary_part(decompose):
    np.save("u.npy", WAVES)
    assert "no imaginary part" in decompose("u.npy --part imag")[2]


def save_with_gaps(name, u):
    if name == "u.npy":
        np.save(name, u + 1e-7j)
    elif name == "u.mat":
        savemat(name, {"u": u})
    elif name == "u.h5":
        save_matlab_73(name, u=u)
    elif name == "u.nc":
        with netcdf_file(name, "w") as file:
            file.createDimension("place", len(u))
            file.createDimension("step", u.shape[1])
            variable = file.createVariable("u", "d", ("place", "step"))
            variable[:] = np.nan_to_num(u, nan=-9999)
            variable._FillValue = -9999.0
    elif name == "long.csv":
        rows = [f"{X[i]},{k},{value}" for (i, k), value in np.ndenumerate(u)]
        Path(name).write_text("\n".join(["x,t,u", *rows]))
    elif name == "empty.csv":
        np.savetxt(name, u, delimiter=",")
        Path(name).write_text(Path(name).read_text().replace("nan", ""))
    else:
        np.savetxt(name, u)


@pytest.mark.parametrize(
    "name", ["u.npy", "u.mat", "u.h5", "u.nc", "long.csv", "empty.csv", "u.txt"]
)
def test_robust_fills_the_gaps_in_every_format(decompose, name):
    is_gap = np.random.default_rng(0).random(WAVES.shape) < 0.02
    is_gap[0, :30] = True  # so that the first line could pass for a title
    save_with_gaps(name, np.where(is_gap, np.nan, WAVES))
    code, _, error = decompose(name)
    assert code == 2 and "--robust" in error
    code, text, error = decompose(f"{name} --robust")
    assert (code, error) == (0, "")
    assert f"{is_gap.sum()} gaps are filled" in text and "nan" not in text
    np.testing.assert_allclose(wfmor.load("out.npz").reconstruct(), WAVES, atol=2e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x,a,b\n0,1,2\n,3,4\n", "line 3: column 1 is empty"),
        (",0,1,3\n0,1,2,3\n1,3,4,5\n", "with x if this is a header"),
        ("x,a,b,c\n#REF!,nan,2,3\n1,3,4,5\n2,1,0,1\n", "line 2: '#REF!' is not a number"),
        ("1,2\nnan,-9999\n", "marks a missing value"),
    ],
)
def test_what_is_no_gap(decompose, table, message):
    Path("u.csv").write_text(table)
    assert message in decompose("u.csv --robust")[2]


def test_a_front_in_a_gap_is_tracked_with_a_warning(run, decompose):
    x = np.linspace(0, 10, 100)[:, None]
    front = np.tanh((x - 3 - np.linspace(0, 4, 20)) / 0.5)
    front[28:33, 0] = np.nan
    np.save("front.npy", front)
    code, _, error = run("decompose front.npy --length 10 --fronts rising --robust -q")
    assert code == 0 and "at a gap in 1 of 20 snapshots" in error


def test_forecast(run, windy_rom):
    windy_rom.save("rom.npz")
    truth = windy_rom.case.solve(beta=553, wind=0.012)
    seen = synthetic.observed_fronts(truth.at([100, 150, 200, 250]), 0.05, 0)
    np.savetxt("seen.csv", np.transpose(list(seen.values())), header="time left right")
    code, text, _ = run(
        "forecast rom.npz seen.csv --members 99 --place 230 5 150 -o b.csv --plot f.png"
    )
    assert code == 0 and Path("f.png").exists()
    assert all(s in text for s in ("no member reaches 5 m", "150 m is already", "operational"))
    arrival = float(text.split("arrival at 230 m: ")[1].split()[0])
    assert arrival == pytest.approx(np.interp(230, truth.fronts[1], truth.t), abs=1)
    last, kept = read_csv("b.csv")[-1], read_csv(Path(__file__).parent / "formats/forecast-v1.csv")
    assert last.keys() == kept[-1].keys() and last["right_p05"] < last["right_p95"]
    assert [last["left_p50"], last["right_p50"]] == pytest.approx(truth.fronts[:, -1], abs=0.2)
    assert "off the strip" in run("forecast rom.npz seen.csv --place 900")[2]


@pytest.mark.parametrize("name", ["state.csv", "state.npz", "state.mat", "state.npy --length 300"])
def test_an_initial_state_from_a_file(run, small, name):
    columns = {"x": small.x, "temperature": small.initial[0], "fuel": 0.9 * small.initial[1]}
    header = "x (m),Temperature (K),fuel"
    np.savetxt("state.csv", np.transpose(list(columns.values())), delimiter=",", header=header)
    np.savez("state.npz", **columns)
    savemat("state.mat", columns)
    np.save("state.npy", [columns["temperature"], columns["fuel"]])
    assert run(f"simulate --initial {name} --times 50 -o run.npz")[0] == 0
    expected = wfmor.fire(small.initial[0], 0.9, length=300, times=[50]).solve()
    np.testing.assert_allclose(wfmor.load("run.npz").states, expected.states, atol=1e-6)
    assert "replaces the case" in run(f"simulate --initial {name} --case ignition")[2]


@pytest.mark.parametrize(
    ("header", "unit", "change", "code", "said"),
    [
        ("distance (m),temperature,fuel", 1, 0, 0, "400 cells on 133.333 m"),
        ("# x,temperature,fuel\n# cm,K,-", 100, 0, 0, "400 cells on 133.333 m"),
        ("x,temperature,fuel\n-,-,-", 1, 0, 0, "400 cells on 133.333 m"),
        ("# x,temperature,fuel\n# yd,K,-", 1, 0, 2, "unknown unit 'yd'"),
        ("along,temperature,fuel", 1, 0, 2, "other numbers are 'along'"),
        ("x,temperature,grass", 1, 0, 0, "other numbers are 'grass'"),
        ("x,temperature (K),fuel", 1, 293.15, 0, "if it is absolute"),
        ("x,temperature,fuel", 1, -9999 * np.eye(400)[3], 2, "line 5: temperature is missing"),
    ],
)
def test_an_initial_state_is_never_guessed_in_silence(run, header, unit, change, code, said):
    x = np.arange(400) / 3
    rows = np.c_[unit * x, 1200 * np.exp(-0.5 * ((x - 60) / 5) ** 2) + change, np.ones(400)]
    np.savetxt("state.csv", rows, "%.2f", ",", header=header, comments="")
    ending, text, error = run("simulate --initial state.csv --duration 1 -q")
    assert ending == code and said in text + error
