import numpy as np
import pytest
from recording_samples import VALUES
from scipy.io import savemat
from scipy.sparse import csc_array

from zaqlms.recordings.taps import read_taps

pytestmark = pytest.mark.filterwarnings("error::zaqlms.RecordingWarning")


ROW = np.array([[1.0, 0, 3, 4]])

AS_REAL_TAPS = ROW.T * [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("variables", "taps"),
    [
        ({"h": ROW, "rate": 50}, ROW),
        ({"h": ROW[:, 1:]}, ROW * [0, 1, 1, 1]),
        ({"room": {"h": ROW, "name": "hall"}}, ROW),
        ({"h": ROW.T}, AS_REAL_TAPS),
        ({"room": {"h": ROW.T}}, AS_REAL_TAPS),
        ({"h": np.tile(ROW, 2)}, np.tile(AS_REAL_TAPS, (2, 1))),
        (dict(zip("wxyz", VALUES.T, strict=True)), VALUES),
        ({"h": csc_array(VALUES)}, VALUES),
        ({"h": csc_array(ROW)}, ROW),
        ({"h": csc_array(ROW.T)}, AS_REAL_TAPS),
        ({"h": VALUES, "mask": csc_array(VALUES), "graph": csc_array((10**5, 10**5))}, VALUES),
        ({"h": ROW * 1j}, ROW.T * [0, 1, 0, 0]),
        ({"h": csc_array(ROW.T * (1 + 2j))}, ROW.T * [1, 2, 0, 0]),
    ],
)
def test_matlab_taps(variables, taps, tmp_path):
    savemat(tmp_path / "taps.mat", variables)
    np.testing.assert_array_equal(read_taps(tmp_path / "taps.mat"), taps)


def test_complex_taps_are_one_vector(tmp_path):
    np.save(tmp_path / "row.npy", ROW * 1j)
    np.testing.assert_array_equal(read_taps(tmp_path / "row.npy"), ROW.T * [0, 1, 0, 0])
    np.save(tmp_path / "matrix.npy", VALUES * 1j)
    with pytest.raises(ValueError, match="one row or one column"):
        read_taps(tmp_path / "matrix.npy")


PURE = [[0, 0, 0, 0], [0, 0.5, -0.25, 0.125], [0, 0, 0, 0], [0, -1.5, 0, 2]]


def indexed(names, index):
    rows = (",".join(map(str, [n, *tap[1:]])) for n, tap in zip(index, PURE, strict=True))
    return "\n".join([names, *rows])


@pytest.mark.parametrize("names", [",x,y,z", "tap,x,y,z", "Unnamed: 0,a,b,c", ",0,1,2", "n,i,j,k"])
@pytest.mark.parametrize("first", [0, 1])
def test_a_named_index_of_taps_is_left_out(file, names, first):
    assert read_taps(file(indexed(names, range(first, first + 4)))).tolist() == PURE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",h\n0,0.5\n1,-1.0\n", [[0.5, 0, 0, 0], [-1, 0, 0, 0]]),
        (",0\n0,0.5\n1,-1.0\n", [[0.5, 0, 0, 0], [-1, 0, 0, 0]]),
        (",x,y,z,w\n0,1,2,3,4\n", [[4, 1, 2, 3]]),
        ("tap\n1\n2\n3\n", [[1, 0, 0, 0], [2, 0, 0, 0], [3, 0, 0, 0]]),
        ("0,0,0,0\n1,0,0,0\n", [[0, 0, 0, 0], [1, 0, 0, 0]]),
        ("w,x,y,z\n1,0,0,0\n2,0,0,0\n3,0,0,0\n", [[1, 0, 0, 0], [2, 0, 0, 0], [3, 0, 0, 0]]),
        ("0,0,0,0\n" * 9 + "0.5,0,0,0\n", [[0, 0, 0, 0]] * 9 + [[0.5, 0, 0, 0]]),
        ("t,x,y,z\n1,0,0.5,0\n", [[1, 0, 0.5, 0]]),
        ("n,e,d\n0.5,0,0\n0.75,0,0\n", [[0, 0.5, 0, 0], [0, 0.75, 0, 0]]),
        ("".join(f"key{n},{n}\n" for n in range(9)) + "1,2,3\n", [[0, 1, 2, 3]]),
        ("h,why\n0.5,direct path\n0,\n-1,2nd wall\n", [[0.5, 0, 0, 0], [0] * 4, [-1, 0, 0, 0]]),
        ("Notes;x;y;z\n;0;0;0\nwall;1;2;3\n;0;0;0\n", [[0] * 4, [0, 1, 2, 3], [0] * 4]),
        ("tap,x,y,z,comment\n0,1,2,3,\n1,0,0,0,\n", [[0, 1, 2, 3], [0] * 4]),
        ("1,2,3,direct\n0,0,0,\n", [[0, 1, 2, 3], [0] * 4]),
        ("x,y,z,\n1,2,3,\n", [[0, 1, 2, 3]]),
        ("1,2,3,4,\n", [[1, 2, 3, 4]]),
        ("1,-0.5\n", [[1, 0, 0, 0], [-0.5, 0, 0, 0]]),
        ("0\n-999\n0\n", [[0, 0, 0, 0], [-999, 0, 0, 0], [0, 0, 0, 0]]),
    ],
)
def test_taps_are_read_as_given(file, text, expected):
    assert read_taps(file(text)).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (indexed("", range(4)), "column 1 looks like an index"),
        (indexed("k,x,y,z", range(4)), "column 1 looks like an index"),
        (indexed("tap,x,y,z", [2, 5, 6, 11]), "column 1 looks like an index"),
        (indexed("", [2, 5, 6, 11]), "column 1 looks like an index"),
        (indexed("", [0, 0.125, 0.25, 0.375]), "column 1 looks like an index or a time"),
        (indexed("lag,x,y,z", range(1, 5)), "column 1 looks like an index"),
        ("tap,x,y,z\n7,0.5,0,0\n", "column 1 looks like an index"),
        ("tap,x,y,z\n7,0.5,0,0\n2,0,1,0\n", "column 1 looks like an index"),
        ("w,x,y\n1,0,0\n0,0.5,0\n", "z is missing"),
        (",w,x,y\n0,1,0,0\n1,0,0.5,0\n", "z is missing"),
        ("0,5\n", "ambiguous"),
        ("a,b,c,d\n1,0,0,\n0,1,0,oops\n0,0,1,0.5\n", "line 3, column 4 holds 'oops'"),
        ("a,b,c,d\n1,0,0,0.5k\n0,1,0,k0.5\n", "line 2, column 4"),
        ("a,b,c,d\n1,0,0,\n0,1,0,\n", "line 2, column 4 is empty"),
        ("1,0.5,0,\n0,1,0,\n", "fourth column that is empty"),
        ("1\t0.5\t0\t\t\n", "fourth column that is empty"),
        ("w x y z\n1 0.5 0 \n0 1 0 \n", "fourth column that is empty"),
        ("0.5,0.1\n0.2,0.3\n", "needs 1, 3 or 4 numbers"),
        ("x,y,z\n1,0,0\n0,,0\n", "line 3, column 2 is empty"),
    ],
)
def test_doubtful_taps_are_refused(file, text, message):
    with pytest.raises(ValueError, match=message):
        read_taps(file(text))
