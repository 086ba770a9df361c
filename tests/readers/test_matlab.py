"""MATLAB's masks, structs and cell arrays, in the files of version 7 and of version 7.3."""

import h5py
import numpy as np
import pytest
import scipy.io

from wfmor.readers.arrays import read_variables
from wfmor.readers.maps import read_map

U = np.arange(12.0).reshape(3, 4) / 11
MASK = U > 0.5


def cell(*items, shape=(1, -1)):
    array = np.empty(len(items), object)
    for k, item in enumerate(items):
        array[k] = item
    return array.reshape(shape, order="F")


def write_73(group, name, value):
    """Write as MATLAB does: transposed, with a class, and with a cell's contents in #refs#."""
    if isinstance(value, dict):
        kind = "struct"
        group.create_group(name)
        for field, member in value.items():
            write_73(group[name], field, member)
    elif isinstance(value, str):
        kind = "char"
        group[name] = np.array([[ord(letter)] for letter in value], "u2")
    elif value.size == 0:
        kind = "double"
        group[name] = np.array(value.shape, "u8")
        group[name].attrs["MATLAB_empty"] = np.uint8(1)
    elif value.dtype == object:
        kind = "cell"
        contents = group.file.require_group("#refs#")
        references = group.create_dataset(name, value.T.shape, h5py.ref_dtype)
        for index, item in np.ndenumerate(value.T):
            references[index] = write_73(contents, str(len(contents)), item).ref
    else:
        kind = "logical" if value.dtype == bool else "double"
        group[name] = value.T.astype("u1" if value.dtype == bool else value.dtype)
    group[name].attrs["MATLAB_class"] = np.bytes_(kind)
    return group[name]


@pytest.fixture(params=["7", "7.3"])
def save(request, tmp_path):
    path = tmp_path / "data.mat"

    def save(**variables):
        if request.param == "7":
            scipy.io.savemat(path, variables)
            return path
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                write_73(file, name, value)
        with open(path, "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")
        return path

    return save


@pytest.mark.parametrize(
    ("variables", "name"),
    [
        ({"mask": MASK, "u": U}, "u"),
        ({"s": {"mask": MASK, "u": U}}, "s.u"),
        ({"mask": MASK, "s": {"u": U}}, "s.u"),
        ({"u": cell(U)}, "u"),
        ({"mask": MASK, "u": cell("title", np.empty((0, 0)), U[:1], U)}, "u"),
        ({"u": cell(MASK, U)}, "u{2}"),
        ({"u": cell(cell(U))}, "u"),
        ({"s": {"u": cell(U), "empty": {}}}, "s.u"),
        ({"runs": cell({"u": U})}, "runs{1}.u"),
        ({"s": {"u": U, "older": cell(2 * U)}, "others": cell(3 * U)}, "s.u"),
    ],
)
def test_the_one_matrix_is_found(save, variables, name):
    path = save(**variables)
    for asked in None, name:
        found = read_variables(path)
        assert found.choose(asked, (2,), "--variable") == name
        np.testing.assert_array_equal(found[name], U)
    np.testing.assert_array_equal(read_map(path).values, U[::-1].T)


def test_several_matrices_are_numbered_down_the_columns(save):
    path = save(u=cell(U, 2 * U, 3 * U, 4j * U, shape=(2, 2)))
    with pytest.raises(ValueError, match=r"several candidates.*u\{1\} \(3, 4\), u\{2\}"):
        read_variables(path).choose(None, (2,), "--variable")
    found = read_variables(path)
    np.testing.assert_array_equal(found[found.choose("u{2}", (2,), "--variable")], 2 * U)
    np.testing.assert_array_equal(found["u{4}"], 4j * U)


def test_a_mask_is_read_if_it_is_named_or_alone(save):
    np.testing.assert_array_equal(read_map(save(mask=MASK, u=U), "mask").values, MASK[::-1].T)
    np.testing.assert_array_equal(read_map(save(mask=MASK)).values, MASK[::-1].T)
    assert read_variables(save(fuel=MASK[1:2])).numbers("fuel", 1).tolist() == [0, 0, 1, 1]
