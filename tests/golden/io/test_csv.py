import pytest

from bitisp import BitispError
from bitisp.io.csv import read_numbers

RGB = (("r", "red"), ("g", "green"), ("b", "blue"))
VALUES = [[0.5, 1.25, 3.0], [-0.125, 2.0, 1000.0]]
PLAIN = "r,g,b\n0.5,1.25,3\n-0.125,2,1000\n"


@pytest.fixture
def read(tmp_path):
    def read(text, columns=RGB, encoding="utf-8"):
        path = tmp_path / "täble.csv"
        path.write_bytes(text.encode(encoding))
        return read_numbers(path, columns).tolist()

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    assert read("Größe\r\n" + PLAIN.replace("\n", "\r\n"), encoding=encoding) == VALUES


@pytest.mark.parametrize(
    "text",
    [
        "R;G;B\n0,5;1,25;3\n-0,125;2;1000",
        "sep=;\nR;G;B\n0,5;1,25;3\n-0,125;2;1000",
        'r,g,b\n"0,5","1,25",3\n"-0,125",2,1000',
        "Red (linear)\tGreen [DN]\t BLUE \n0,5\t1,25\t3\n−0,125\t2\t1E+03\n",
        "Chart 3; north wall, 2024\n\nb,name,g,r\n3,skin,1.25,.5\n,,,\n1000,sky,2,-0.125\n\n",
        "# r g b\n  0.5  1.25 3\n# moved the lamp, again\n-0.125 2 1000\n",
        "0.5,1.25,3\n-0.125,2,1000\n",
        "name,r,g,b\n#N/A,0.5,1.25,3\n# moved it!\nsky,-0.125,2,1000\n",
        "light,r,g,b\nA,0.5,1.25,3\nB,-0.125,2,1000\nTotal,0.375,3.25,1003\n",
        "My chart,,\n0.5,1.25,3,\n-0.125,2,1000,\n",
        "1,skin,0.5,1.25,3\n2,sky,-0.125,2,1000\n",
        "r,g,b\n0.5,1.25,3\nr,g,b\n-0.125,2,1000\n",
        'name,r,g,b\n"two\nlines; a, b",0.5,1.25,3\n#2,-0.125,2,1000\n',
    ],
)
def test_layouts(read, text):
    assert read(text) == VALUES


def test_one_named_column_may_have_decimal_commas(read):
    assert read("Y\n0,25\n0,5\n1\n", [["y"]]) == [[0.25], [0.5], [1.0]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no rows of numbers"),
        ("r,g,b\n", "no rows of numbers"),
        ("r,g,b\n1,2,3\n4,,6\n", "line 3: .* an empty cell"),
        ("r,g,b\n1,2,3\n4,5\n", "line 3: .* an empty cell"),
        ("r,g,b\n1,nan,3\n", "line 2: .*'nan'"),
        ("r,g,b\n1,1e999,3\n", "line 2: .*'1e999'"),
        ("r,g,b\n1,2,3\n#DIV/0!,5,6\n", "line 3: .*'#DIV/0!'"),
        ("1;2;3\n#NV;#NV;#NV\n7;8;9\n", "line 2: .*'#NV'"),
        ("#N/A,2,3\n4,5,6\n", "line 1: .*'#N/A'"),
        ("NaN NaN NaN\n4 5 6\n", "line 1: .*'NaN'"),
        ("-inf\n4,5,6\n", "line 1: .*'-inf'"),
        ("1,x,3\n4,5,6\n", "line 1: .*'x'"),
        ("r,g,b\n0,5,1,25,3,0\n", "line 2 has 6 cells"),
        ("L,a,b\n50,1,2\n", "expected the columns r, g, b"),
        ("r,red,g,b\n1,2,3,4\n", "r twice"),
        ("5,2,3,4\n9,6,7,8\n", "expected 3 columns"),
        ("r;g;b\n1.023;512;40\n", "'1.023' may be in thousands"),
        ('r,g,b\n"1,023",512,40\n', "'1,023' may be in thousands"),
        ("r;g;b\n1.023;0,5;40\n", "one decimal mark"),
    ],
)
def test_what_is_broken_or_ambiguous_is_named(read, text, words):
    with pytest.raises(BitispError, match=f"täble.csv: .*{words}"):
        read(text)
