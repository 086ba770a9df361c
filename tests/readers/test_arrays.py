import numpy as np
import pytest
import xarray

from wfmor.readers.arrays import ONLY, read_variables


@pytest.mark.parametrize(
    "content",
    [
        "x,a,b\n0,1.5,2\n1,3,4\n",
        "Run 7\nx,0.0,0.1\nm,K,K\n0,1.5,2\n\n1,3,4\n",
        "a;X (m);b;\n1,5;0;2;\n3;1;4;\n",
        "# x a b\n0 1.5 2\n# halfway\n1 3 4\n",
    ],
)
def test_a_column_headed_x_is_the_grid(tmp_path, content):
    (tmp_path / "u.csv").write_text(content)
    found = read_variables(tmp_path / "u.csv")
    assert (found["x"].tolist(), found[ONLY].tolist()) == ([0, 1], [[1.5, 2], [3, 4]])


@pytest.mark.parametrize("cell", ["", "inf", "n/a", "#DIV/0!", "about 1"])
def test_a_damaged_first_row_is_no_title(tmp_path, cell):
    (tmp_path / "u.csv").write_text(f"{cell},2,3\n4,5,6\n7,8,9\n")
    with pytest.raises(ValueError, match="line 1"):
        read_variables(tmp_path / "u.csv")


def test_classic_netcdf_is_unpacked(tmp_path):
    values = np.arange(6).reshape(2, 3) / 4
    packing = {"u": {"dtype": "int16", "scale_factor": 0.25, "_FillValue": -1}}
    dataset = xarray.Dataset({"u": (("x", "t"), values)})
    dataset.to_netcdf(tmp_path / "u.nc", engine="scipy", encoding=packing)
    np.testing.assert_array_equal(read_variables(tmp_path / "u.nc").numbers("u", 2), values)


def test_a_mask_is_no_candidate_for_the_snapshots(tmp_path):
    np.savez(tmp_path / "u.npz", u=np.ones((2, 3)), mask=np.ones((2, 3), bool))
    assert read_variables(tmp_path / "u.npz").choose(None, (2,), "--variable") == "u"
