"""``decompose`` on files with several fields, and on COMSOL's export."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import netcdf_file, savemat

import wfmor
from wfmor.cli import decompose_command

X = np.linspace(0, 10, 41)
T = np.arange(6) / 2
U = 0.5 - 0.5 * np.tanh(2 * (X[:, None] - 4 - T))
V = np.exp(-2 * (X[:, None] - 4 - T) ** 2)
BOTH = np.array([U, V])

COMSOL_TITLE = {
    "Model": "front.mph",
    "Date": "Mar 3 2024, 09:15",
    "Dimension": "1",
    "Nodes": "41",
    "Length unit": "m",
}


@pytest.fixture
def decompose(run, monkeypatch):
    """Run the command without its figure, which takes most of the time."""
    monkeypatch.setattr(decompose_command, "_plot", lambda *_: None)
    return lambda source: run(f"decompose {source} --fronts falling -q -o out.npz")


def assert_gives(outcome, expected):
    code, _, error = outcome
    assert (code, error) == (0, "")
    result = wfmor.load("out.npz")
    np.testing.assert_allclose(result.x, X)
    np.testing.assert_allclose(result.paths[0], T, atol=1e-4)
    np.testing.assert_allclose(result.reconstruct(), expected, atol=1e-4, strict=True)


def save_long_table(spread):
    """Write u, v and a last column, whose cell in each row comes from ``spread``."""
    rows = [
        f"{n},{T[k]},{X[i]},{U[i, k]},{V[i, k]},{spread(n)}"
        for n, (k, i) in enumerate(np.ndindex(U.T.shape))
    ]
    Path("long.csv").write_text("\n".join([",time,x,u,v,spread", *rows]))


@pytest.mark.parametrize(
    "spread",
    [
        lambda n: "" if n == 3 else 0.1,
        lambda n: "" if n < 200 else 0.1,
        lambda n: "",
        lambda n: -9999 if n == 3 else 0.1,
        lambda n: "#DIV/0!" if n == 3 else 0.1,
    ],
    ids=["gap", "late", "empty", "code", "error"],
)
def test_a_column_that_is_not_needed_may_have_gaps(decompose, spread):
    save_long_table(spread)
    assert_gives(decompose("long.csv --variable u"), U)


def test_a_gap_counts_only_in_a_field_that_is_meant(decompose):
    save_long_table(lambda n: "" if n == 3 else 0.1)
    assert_gives(decompose("long.csv --variable U --variable v"), BOTH)
    assert "it holds x (41,), u (41, 6), v (41, 6), spread (41, 6);" in decompose("long.csv")[2]
    assert "no variable 'w'" in decompose("long.csv --variable w")[2]
    assert "line 5: column 6 is empty" in decompose("long.csv --variable spread")[2]


def save_comsol(columns, delimiter=None, rows=slice(None)):
    """Write columns by their headings. Without a delimiter, they are padded with blanks."""

    def joined(cells):
        if delimiter:
            return delimiter.join(cells)
        return "".join(f"{cell:24} " for cell in cells).rstrip()

    table = np.transpose(list(columns.values()))[rows]
    lines = [f"% {key}:{delimiter or '    '}{value}" for key, value in COMSOL_TITLE.items()]
    lines.append("% " + joined(columns))
    lines += [joined(repr(value).upper() for value in row) for row in table.tolist()]
    Path("export.txt").write_text("\n".join(lines))


def stamped(fields, settings=""):
    return {
        f"{name} @ t={t:g}{settings}": field[:, k]
        for k, t in enumerate(T)
        for name, field in fields.items()
    }


@pytest.mark.parametrize("delimiter", [None, ",", "\t", ";"])
@pytest.mark.parametrize("name", ["u", "u (1)", "comp1.tds.c_1 (mol/(m^2*s))"])
def test_comsols_export(decompose, name, delimiter):
    save_comsol({"X": X, **stamped({name: U})}, delimiter)
    assert_gives(decompose("export.txt"), U)


def test_comsols_fields_on_a_line_through_a_mesh(decompose):
    nodes = [*np.random.default_rng(0).permutation(len(X)), 20]
    fields = stamped({"c1 (mol/m^3)": U, "T (K)": V, "q": np.nan * U}, ", speed=1")
    save_comsol({"x": 0 * X, "y": X, **fields}, rows=nodes)
    assert_gives(decompose("export.txt --variable c1"), U)
    assert_gives(decompose("export.txt --variable c1 --variable T"), BOTH)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"y": X**2, **stamped({"u": U})}, "the coordinates 'x' and 'y'"),
        (stamped({"u": U}, ", c=1") | stamped({"u": V}, ", c=2"), "differ in t and c"),
    ],
)
def test_comsols_planes_and_sweeps_are_refused(decompose, columns, message):
    save_comsol({"x": X, **columns})
    assert message in decompose("export.txt")[2]


def cell_of(*matrices):
    cell = np.empty((1, len(matrices)), object)
    for i, matrix in enumerate(matrices):
        cell[0, i] = matrix
    return cell


@pytest.mark.parametrize(
    ("arrays", "options", "expected"),
    [
        ({"u": cell_of(U)}, "", U),
        ({"u": cell_of(U, V)}, "--variable u{1} --variable u{2}", BOTH),
        ({"v": V, "u": U}, "--variable u --variable v", BOTH),
        ({"u": BOTH}, "", BOTH),
        ({"u": BOTH}, "--fields 2", BOTH),
        ({"u": np.dstack(BOTH)}, "", BOTH),
        ({"u": BOTH.T}, "--transpose", BOTH),
        ({"u": U, "history": BOTH}, "", U),
    ],
)
def test_fields_in_a_matlab_file(decompose, arrays, options, expected):
    savemat("run.mat", {"x": X, **arrays})
    assert_gives(decompose(f"run.mat {options}"), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--variable u --variable short", "differ in shape: u (41, 6), short (41, 5)"),
        ("--variable u --variable u", "name each field once"),
        ("--variable both --fields 3", "2 fields, not 3"),
    ],
)
def test_fields_that_do_not_fit_are_refused(decompose, options, message):
    np.savez("run.npz", x=X, u=U, short=U[:, 1:], both=BOTH)
    assert message in decompose(f"run.npz {options}")[2]


def test_only_unnamed_fields_may_be_runs(decompose):
    faster = 0.5 - 0.5 * np.tanh(2 * (X[:, None] - 4 - 1.8 * T))
    np.savez("run.npz", x=X, u=[U, faster])
    assert "runs" in decompose("run.npz")[2]
    assert "runs" not in decompose("run.npz --fields 2")[2]


def save_netcdf(values, dims):
    with netcdf_file("run.nc", "w") as file:
        for dim, count in zip(dims, values.shape, strict=True):
            file.createDimension(dim, count)
        file.createVariable("u", "d", dims)[:] = values
        file.createVariable("x", "d", ("x",))[:] = X


def test_the_names_of_a_files_axes_count(decompose):
    save_netcdf(U.T, ("time", "x"))
    assert_gives(decompose("run.nc"), U)
    assert_gives(decompose("run.nc --transpose"), U)
    save_netcdf(BOTH.transpose(2, 0, 1), ("time", "species", "x"))
    assert_gives(decompose("run.nc"), BOTH)
    save_netcdf(BOTH.transpose(2, 0, 1), ("time", "y", "x"))
    assert "of a plane" in decompose("run.nc")[2]
    save_netcdf(BOTH, ("run", "x", "time"))
    assert "several runs" in decompose("run.nc")[2]
