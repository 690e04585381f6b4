"""From a file to a grid of cells. Many more layouts are tried as logs, in tests/traces/reading."""

import gzip
import io

import pandas as pd
import pytest

from aoci_gym.table_io.read import read_sheet

TABLE = pd.DataFrame(
    {
        "time": [f"2031-03-17 19:{minute}0" for minute in range(6)],
        "état": ["on", "on, hot", "off", "on", "off", "off"],
        "temp": ["20.5", "21.25", "", "-1.5", "19.75", "22.5"],
    }
)


def as_workbook(table):
    data = io.BytesIO()
    table.to_excel(data, index=False)
    return data.getvalue()


FILES = {
    "commas": TABLE.to_csv(index=False).encode(),
    "semicolons in cp1252": TABLE.to_csv(index=False, sep=";").encode("cp1252"),
    "tabs in UTF-16": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "bars and CRLF": TABLE.to_csv(index=False, sep="|", lineterminator="\r\n").encode(),
    "gzip": gzip.compress(TABLE.to_csv(index=False).encode()),
    "JSON Lines": TABLE.to_json(orient="records", lines=True).encode(),
    "a JSON list": TABLE.to_json(orient="records", indent=2).encode(),
    "a workbook": as_workbook(TABLE),
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheet(path, max_rows=100, max_bytes=10**6)

    return read


@pytest.mark.parametrize("form", FILES)
def test_every_format_gives_the_table_that_pandas_saved(read, form):
    sheet = read(FILES[form])
    assert sheet.names == list(TABLE.columns)
    assert sheet.kinds == ["date", "text", "number"]
    assert sheet.cells.to_numpy().tolist() == TABLE.to_numpy().tolist()


def test_rows_keep_their_line_numbers(read):
    sheet = read("Shed\n\nn,temp\n,[K]\n1,290.5\n\n# reboot\n2,291.5\n3,292.5\n4,290.5\n5,289.5\n")
    assert sheet.names == ["n", "temp"]
    assert sheet.units == ["", "K"]
    assert sheet.cells.index.tolist() == [5, 8, 9, 10, 11]


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("# x y", "{n}.5 7.5", ["x", "y"]),  # a comment
        ("#,x,y", "{n},1.5,7.5", ["#", "x", "y"]),  # the name of the row numbers
        ("x,y", "{n},1.5,7.5", ["", "x", "y"]),  # row numbers without a name, as R writes them
        ("time y", "2031-03-17 19:0{n} 7.5", ["time", "", "y"]),  # a timestamp split in two
        ("id,y", "{n},7.5,OK", ["id", "y", ""]),  # remarks without a name
    ],
)
def test_names_are_aligned_with_their_columns(read, header, row, names):
    lines = [header] + [row.format(n=n) for n in range(1, 7)]
    assert read("\n".join(lines)).names == names


def test_a_header_that_cannot_be_aligned_is_refused(read):
    with pytest.raises(ValueError, match=r"line 1 has 2 cell.*rows have 3"):
        read("x,y\n" + "4,20,5\n" * 6)


def test_a_first_row_may_begin_with_a_cell_of_two_lines(read):
    sheet = read('remark,x,y\n"one\ntwo",1.5,2.5\n' + "none,3.5,4.5\n" * 5)
    assert list(sheet.cells.iloc[0]) == ["one\ntwo", "1.5", "2.5"]


def test_a_column_is_found_by_name_or_number(read):
    sheet = read("Air_Temp,t,T\n" + "1.5,2.5,3.5\n" * 4)
    found = [sheet.find_column(column) for column in ("air temp", "t", "T", 2, "3")]
    assert found == [0, 1, 2, 1, 2]
    with pytest.raises(ValueError, match="share the name"):
        sheet.find_column(" t")
    with pytest.raises(ValueError, match="unknown column '4'"):
        sheet.find_column(4)
