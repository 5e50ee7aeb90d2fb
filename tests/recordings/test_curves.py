"""Curves as WebPlotDigitizer exports them, and as people write them."""

import numpy as np
import pytest

from zaqlms.recordings.curves import pick_name, read_curves

POINTS = [[-2.5, 150.25, 900.5], [0.5, -3.25, -12.75]]


def read(tmp_path, text):
    path = tmp_path / "points.csv"
    path.write_text(text)
    return {name: np.array(points).tolist() for name, points in read_curves(path).items()}


@pytest.mark.parametrize(
    "text",
    [
        "900.5, -12.75\n-2.5, 0.5\n150.25, -3.25\n",
        "-2,5; 0,5\n150,25; -3,25\n900,5; -12,75\n",
        "iteration,MSE (dB)\n-2.5,0.5\n150.25,-3.25\n900.5,-12.75\n",
        "900.5,-12.75\n\n-2.5,0.5\n\n150.25,-3.25\n\n",
        "-2.5,0.5\n# 77,-1\n150.25,-3.25\n\n900.5,-12.75\n\n# the end\n",
        "X\tY\n-2.5\t0.5\n150.25\t-3.25\n900.5\t-12.75\n",
    ],
)
def test_a_lone_curve_has_no_name_and_is_sorted(tmp_path, text):
    assert read(tmp_path, text) == {"": POINTS}


@pytest.mark.parametrize("lengths", [(12,), (30, 8), (8, 30), (2, 40, 9), (0, 12, 11), (12, 0)])
@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
def test_named_curves_may_differ_in_length(tmp_path, lengths, separator, mark):
    curves = {
        f"Curve {k}": [[100 * n + 0.5 for n in range(count)], [-n - k / 4 for n in range(count)]]
        for k, count in enumerate(lengths)
    }
    columns = [
        [heading, axis, *map(str, values), *[""] * (max(lengths) - len(values))]
        for name, points in curves.items()
        for heading, axis, values in zip([name, ""], "XY", points, strict=True)
    ]
    text = "\n".join(separator.join(row) for row in zip(*columns, strict=True))
    assert read(tmp_path, text.replace(".", mark)) == {n: c for n, c in curves.items() if c[0]}


@pytest.mark.parametrize(
    "names",
    [["QLMS", "ZA-QLMS, rho=5e-7"], ["mu,0.1,2", "rho = 0, 1"], ["ZA-QLMS, rho=5e-7"], ["1", "2"]],
)
@pytest.mark.parametrize("quote", ["", '"'])
def test_a_name_may_hold_a_comma_or_a_number(tmp_path, names, quote):
    rows = ["X,Y", *(f"{n},{db}" for n, db in zip(*POINTS, strict=True))]
    heading = ",".join(f"{quote}{name}{quote}," for name in names)
    text = "\n".join([heading, *(",".join([row] * len(names)) for row in rows)])
    assert read(tmp_path, text) == dict.fromkeys(names, POINTS)


@pytest.mark.parametrize(
    ("first", "between", "line"),
    [
        ("# x, A\n", "\n\n# x, B\n", 6),
        ("x,A\n", "\nx,B\n", 5),
        ('"A"\n', '\n\n"B"\n', 6),
        ("# A\n", "# B\n", 5),
        ("", "\n", 4),
        ("X,Y\n", "\nX,Y\n", 5),
        ("", "B,\nX,Y\n", 4),
    ],
)
def test_curves_in_blocks_are_not_joined(tmp_path, first, between, line):
    with pytest.raises(ValueError, match=f"line {line} starts a new block.*file of its own"):
        read(tmp_path, f"{first}0,0.5\n90,-5.5\n{between}0,0.5\n80,-9.5\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,a,b,c\n1.5,-2,-3,-4\n2.5,-3,-4,-5\n", "4 columns.*file of its own"),
        ("A,B,,\nX,Y,X,Y\n1.5,-2,3,-4\n", "line 1 has 1 name for 2 curves"),
        ("0.5\n-1.5\n", "1 column, but a curve needs two"),
        ("A,,A,\nX,Y,X,Y\n1.5,-2,3,-4\n2.5,-3,4,-5\n", "two curves are named 'A'"),
        ("A,,B,\nX,Y,X,Y\n1.5,-2,3,-4\n2.5,-3,4,\n3.5,-4,5,-6\n", "line 4, column 4 is empty"),
        ("1.5,-2\n2.5,-inf\n3.5,-4\n", "line 2, column 2 holds '-inf'"),
        ("-0.5,10\n-7.5,200\n-9.5,300\n", "Put the iteration first"),
        ("QLMS,\nX,Y\n", "no rows of numbers"),
    ],
)
def test_a_file_that_is_not_curves_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"points.csv: .*{message}"):
        read(tmp_path, text)


LABELS = {"a": "IPNLMS (α = -0.9)", "b": "IPNLMS (α = 0.9)", "c": "ρ = 5e-7", "d": "a"}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("IPNLMS (α = 0.9)", "b"),
        ("ipnlms, α=−0.9", "a"),
        ("IPNLMS (α = 09)", None),
        ("ρ = 5e7", None),
        ("a", "a"),
        ("ZA-QLMS", "za_qlms"),
        ("RZA-QLMS", None),
        ("QLMS-2", "qlms_2"),
        ("", None),
    ],
)
def test_a_name_may_differ_in_case_and_punctuation_but_not_in_a_number(name, expected):
    assert pick_name(name, [*LABELS, "za_qlms", "qlms_2"], LABELS) == expected


def test_a_name_that_fits_two_is_refused_unless_it_is_exact():
    candidates, labels = ["za_qlms", "mine"], {"mine": "ZA-QLMS"}
    assert pick_name("ZA-QLMS", candidates, labels) == "mine"
    with pytest.raises(ValueError, match="'za qlms' could mean 'za_qlms' or 'mine'"):
        pick_name("za qlms", candidates, labels)
