import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from aoci_gym import sources
from aoci_gym.cli.matrix_files import read_matrix

CHAIN = np.array([[0.9, 0.1, 0], [0.1, 0.3, 0.6], [0, 0.6, 0.4]])


def read_source(path, content=None):
    if content is not None:
        path.write_bytes(content.encode())
    return read_matrix(path, sources.MAX_VALUES, sources.matrix_of)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("m.csv", "0,1\n0.25,0.75\n"),
        ("m.csv", "\ufeff0;1\r\n0,25;0,750\r\n"),
        ("m.txt", "0.0e+00 1.0e+00\n2.5e-01 7.5e-01\n"),
        ("m.csv", "My chain\nfrom,a,b\na,0,1\nb,0.25,0.75\n"),
        ("m.csv", ",0,1\n0,0,1\n1,0.25,0.75\n"),
        ("m.csv", "0,1\n0,1\n0.25,0.75\n"),
        ("m.csv", "from,1,2\n1,0,1\n2,0.25,0.75\n"),
        ("m.csv", ",0,1\n1,0,1\n2,0.25,0.75\n"),
        ("m.csv", ",V1,V2\na,0,1\nb,0.25,0.75\n"),
        ("m.csv", ",1,0\n0,1,0\n1,0.75,0.25\n"),
        ("m.csv", "b,a,from\n1,0,a\n0.75,0.25,b\n"),
        ("m.txt", '"b" "a"\n"a" 1 0\n"b" 0.75 0.25\n'),
        ("m.csv", "```\n,a,b\na,0,1\nb,0.25,0.75\n```\n"),
        ("m.json", "\ufeff[[0, 1], [0.25, 0.75]]"),
    ],
)
def test_matrix_files(tmp_path, name, content):
    assert read_source(tmp_path / name, content) == [[0, 1], [0.25, 0.75]]


@pytest.mark.parametrize("corner", [None, "from"])
@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ("dry damp wet", "dry damp wet"),
        ("dry damp wet", "Dry DAMP wet"),
        ("from_dry from_damp from_wet", "to_dry to_damp to_wet"),
        ("dry damp wet", "P(dry) P(damp) P(wet)"),
        ("0 1 2", "0 1 2"),
        ("1 2 3", "X1 X2 X3"),
        ("s1 s2 s3", "1 2 3"),
        ("-5 0 18.5", "-5.0 0.0 18.5"),
    ],
)
def test_columns_are_matched_to_rows_by_their_labels(tmp_path, rows, columns, corner):
    table = pd.DataFrame(CHAIN, rows.split(), columns.split()).iloc[:, [1, 2, 0]]
    assert read_source(tmp_path / "m.csv", table.to_csv(index_label=corner)) == CHAIN.tolist()


def test_a_workbook(tmp_path):
    pd.DataFrame(CHAIN, list("abc"), list("abc"))[list("cab")].to_excel(tmp_path / "m.xlsx")
    assert read_source(tmp_path / "m.xlsx") == CHAIN.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.5,0.5\n1,\n", "line 2 has no number in column 2:"),
        ("Chain\n,a,b\na,,1\nb,0.25,0.75\n", "line 3 has no number in column 2 'a'"),
        (",0,1,2\n0,0,1,0\n1,0,NA,1\n2,1,0,0\n", "line 3 has no number in column 3"),
        ("a,b\n0,5,1\n0,5,1\n", "decimal commas$"),
        (",b,c\na,0,1\nb,0.25,0.75\n", "label them alike"),
        (",a,b,c\na,#DIV/0!,1,0\nb,0,0,1\nc,1,0,0\n", "line 2: '#DIV/0!'"),
        (",a,b\na,0,1\nb,0.25,0.75\nTotal,0.25,1.75\n", "3 rows of 2.*totals"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read_source(tmp_path / "m.csv", content)


def test_npy_files_are_never_unpickled(tmp_path):
    np.save(tmp_path / "m.npy", CHAIN)
    assert read_source(tmp_path / "m.npy") == CHAIN.tolist()
    np.save(tmp_path / "m.npy", CHAIN.astype(object))
    with pytest.raises(ValueError, match="plain array"):
        read_source(tmp_path / "m.npy")


@pytest.mark.parametrize("name", ["m.npy", "m.csv", "m.json", "m.xlsx", "m.csv.gz"])
def test_a_huge_file_is_refused_unread(tmp_path, name):
    path = tmp_path / name
    if name == "m.npy":  # like the next, a hole that takes no room on the disk
        np.lib.format.open_memmap(path, "w+", float, (200, 4_500_000))
    elif name == "m.csv.gz":
        path.write_bytes(gzip.compress(b"0" * 10**6) * 1000)
    else:
        with path.open("wb") as file:
            file.truncate(900_000_000)
    tracemalloc.start()
    with pytest.raises(ValueError, match="limit"):
        read_source(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path.unlink()
    assert peak < 10**8
