"""Positions as people save them come out right, or get a message that names the cause."""

from pathlib import Path

import numpy as np
import pandas
import pytest
import scipy.io

from sparsebeam import InputError
from sparsebeam.inputs.position_files import read_positions

PLANE = [[0.0, 0.25], [19.5, -5.75], [2.25, 1.5], [-3.5, 4.0], [7.0, 8.5]]
LINE = [[0.0], [0.5], [1.0], [2.5], [4.0]]
COUNT = [[0.0], [1.0], [2.0], [3.0]]
COUNT_AND_Y = [[0, 0.5], [1, 0.25], [2, 1.5], [3, 0.5]]
GRID = [[0, 0], [0, 5], [1, 0], [1, 5]]


def text(row="{0},{1}", positions=PLANE):
    return "".join(row.format(*each, n=n) + "\n" for n, each in enumerate(positions, 1))


def read(content):
    Path("p.csv").write_text(content)
    return read_positions(Path("p.csv"))


TEXTS = {
    "pairs": (text(), PLANE),
    "spaces": (text("  {0}   {1}"), PLANE),
    "decimal commas": (text("{0};{1}").replace(".", ","), PLANE),
    "header": ("east,north\n" + text(), PLANE),
    "header in another order": ("North (m),East (m)\n" + text("{1},{0}"), PLANE),
    "initials": ("N,E,U\n" + text("{1},{0},3"), PLANE),
    "numpy's header": ("# y x\n" + text("{1},{0}"), PLANE),
    "unknown header": ("Var1,Var2\n" + text(), PLANE),
    "title, settings and units": ("Station 5\nwavelength,4.4\n\nx,y\nm,m\n" + text(), PLANE),
    "units": ("id,x,y\n-,m,m\n" + text("{n},{0},{1}"), PLANE),
    "title with numbers": ("Array of 5 sensors\n" + text("{0} {1}"), PLANE),
    "index": ("index,x,y\n" + text("{n},{0},{1}"), PLANE),
    "index in another language": ("Nummer,x,y\n" + text("{n},{0},{1}"), PLANE),
    "running numbers": (text("{n},{0},{1}"), PLANE),
    "names": (text("A{n},{0},{1}"), PLANE),
    "names last": (text("{0} {1} A{n}"), PLANE),
    "names with no heading": ("x y\n" + text("A{n} {0} {1}"), PLANE),
    "notes": ("x,y,note\n" + text().replace("\n", ",moved\n", 1), PLANE),
    "level": (text("{0},{1},1.5"), PLANE),
    "numbered and level": (text("{n},{0},{1},1.5"), PLANE),
    "away from the sheet's corner": (",,\n" + text(",{0},{1}"), PLANE),
    "pandas": (pandas.DataFrame(PLANE, columns=["x", "y"]).to_csv(), PLANE),
    "pandas with no names": (pandas.DataFrame(PLANE).to_csv(), PLANE),
    "two rows": (pandas.DataFrame(PLANE).T.to_csv(header=False, index=False), PLANE),
    "two named rows": (pandas.DataFrame(PLANE, columns=["x", "y"])[["y", "x"]].T.to_csv(), PLANE),
    "column": (text("{0}", LINE), LINE),
    "row": ("0,0.5,1,2.5,4\n", LINE),
    "named row": ("positions,0,0.5,1,2.5,4\n", LINE),
    "numbered column": ("element,position\n" + text("{n},{0}", LINE), LINE),
    "numbered column, by numpy": ("# index x\n" + text("{n} {0}", LINE), LINE),
    "series": (pandas.Series(np.ravel(LINE)).to_csv(), LINE),
    "names with spaces": (text("Mic {n},{0:g}", LINE), LINE),
    "decimal commas under x": ("x (m)\n" + text("{0}", LINE).replace(".", ","), LINE),
    "a spreadsheet's decimal commas": ("0\n0,5\n1\n2,5\n4\n", LINE),
    "quoted decimal commas": (text('"{0}"', LINE).replace(".", ","), LINE),
    "whole column": ("0\n1\n2\n3\n", COUNT),
    "whole row": ("0,1,2,3\n", COUNT),
    "whole x": (text(positions=COUNT_AND_Y), COUNT_AND_Y),
    "whole x under a title": ("Sensor positions\n" + text(positions=COUNT_AND_Y), COUNT_AND_Y),
    "whole x in a row": ("0,1,2,3\n0.5,0.25,1.5,0.5\n", COUNT_AND_Y),
    "whole x, and heights": ("x,y,z\n" + text("{0},{1},2", COUNT_AND_Y), COUNT_AND_Y),
    "whole pairs": ("x,y\n" + text(positions=GRID), GRID),
    "whole pairs with spaces": (text("{0}, {1}", GRID), GRID),
    "constant y": (text("{0},0", LINE), [[x, 0] for (x,) in LINE]),
    "two sensors": ("x,y\n0,1\n2,3\n", [[0, 1], [2, 3]]),
}


@pytest.mark.parametrize("form", TEXTS)
def test_forms_of_text(form):
    content, expected = TEXTS[form]
    assert read(content) == expected


BAD_TEXTS = {
    "pairs or decimals": (text(positions=GRID), "line 1: '0,0' may be two coordinates"),
    "a title settles nothing": ("Sensor positions\n" + text(positions=GRID), "decimal comma"),
    "nor does a size": ("4x4\n" + text(positions=GRID), "decimal comma"),
    "nor does a unit": ("x, m\n0,5\n1,5\n2,5\n", "decimal comma"),
    "a pair cut short": ("1,2\n3,4\n5\n", "decimal comma"),
    "index or x": (text("{0},{1},2", COUNT_AND_Y), "index,x,y or x,y,z"),
    "index or x, by an unknown name": ("a,b\n" + text("{n},{0}", LINE), "an index or x"),
    "pandas or a sensor": (pandas.DataFrame(PLANE).to_csv(index=False), "column numbers"),
    "rows or columns": ("0 1\n2 3\n", "rows or the columns"),
    "heights": (text("{0},{1},0.{n}"), "heights from 0.1 to 0.5"),
    "named heights": ("x,y,z\n" + text("{0},{1},{n}"), "heights from 1 to 5"),
    "heights by another name": ("x,y,Höhe\n" + text("{0},{1},{n}"), "what column 3 is"),
    "latitudes": ("lat,lon\n" + text(), "Convert them to x and y"),
    "polar": ("r,theta\n" + text(), "Convert them to x and y"),
    "commas for both": ("x,y\n" + text().replace(".", ","), "2 names in its header"),
    "too wide": (text("{0},{1},{0},{1},{0}"), "5 numbers for each"),
    "complex": (text("{0}{1:+}i"), "complex numbers"),
    "nan": (text() + "nan,1\n", "NaN or infinity, first at row 6, column 1"),
    "a unit on the first": ("0.5m\n1\n2\n", "line 1, entry 1: '0.5m'"),
    "a typo in the first": ("A1,0.5,abc\n" + text("B{n},{0},{1}"), "line 1, entry 3"),
    "the first left blank": ("A0,,\n" + text("A{n},{0},{1}"), "line 1"),
    "the first missing": ("x\nn/a\n1\n2\n", "line 2, entry 1: 'n/a'"),
    "a total": (text("A{n},{0},{1}") + "Total,25.25,8.5\n", "line 6: this row is no sensor"),
    "thousands": ("0;0\n500;0\n1,000;250\n", "'1,000' may have a decimal mark or a thousands"),
    "a gap": ("x,y\n" + text() + "3,\n", "line 7, entry 2"),
    "one sensor": ("x,y\n1.5,2\n", "only one position"),
    "words": ("x,y\n", "no numbers"),
}


@pytest.mark.parametrize("form", BAD_TEXTS)
def test_bad_or_ambiguous_text(form):
    content, message = BAD_TEXTS[form]
    with pytest.raises(InputError, match=message):
        read(content)


def test_positions_in_one_array():
    plane = np.array(PLANE)
    level = np.c_[plane, np.ones(5)]
    for array, expected in [
        (plane, PLANE),
        (plane.T.astype(np.float32), PLANE),
        (level.T, PLANE),
        (level[:3], PLANE[:3]),
        (plane[:3].T, PLANE[:3]),
        (np.arange(4), COUNT),
        (np.array(COUNT_AND_Y), COUNT_AND_Y),
    ]:
        np.save("p.npy", array)
        np.savez("p.npz", positions=array, wavelength=4.4, rxx=np.eye(5))
        scipy.io.savemat("p.mat", {"positions": array, "wavelength": 4.4, "note": "text"})
        for name in ("p.npy", "p.npz", "p.mat"):
            assert read_positions(Path(name)) == expected


def test_positions_as_the_vectors_x_and_y():
    x, y = np.transpose(PLANE)
    scipy.io.savemat("p.mat", {"y": y, "x": x})
    assert read_positions(Path("p.mat")) == PLANE


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"p": PLANE, "doas": [40, 50]}, "may be the positions: p, doas"),
        ({"x": [0, 1, 2], "y": [0, 1]}, "of the same length"),
        ({"p": np.eye(5)}, r"p has shape \(5, 5\)"),
        ({"p": [0, 1j]}, "complex"),
        ({"p": [0, np.inf]}, "infinity"),
        ({"p": np.c_[range(5), PLANE]}, "index,x,y or x,y,z"),
        ({"p": np.array([{}, {}])}, "pickled"),
    ],
)
def test_bad_arrays(arrays, message):
    np.savez("p.npz", **arrays)
    with pytest.raises(InputError, match=message):
        read_positions(Path("p.npz"))
