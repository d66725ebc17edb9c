import io

import lasio
import numpy as np
import pytest

from rockcast.errors import InputError
from rockcast.io.text import read_text
from rockcast.io.wells.las import parse_las
from rockcast.io.wells.select import read_tables

VALUES = np.c_[1000 + np.arange(8) / 2, np.arange(32).reshape(8, 4) + 60.25]


def las(rows, wrap="NO", null="NULL. -999.25 :"):
    curves = "DEPT.M :\nA.US/F :\nB. :\nC. :\nD. :"
    return f"~V\nVERS. 2.0 :\nWRAP. {wrap} :\n~W\n{null}\n~C\n{curves}\n~A\n{rows}"


def rows(layout="{} {} {} {} {}\n"):
    return "".join(layout.format(*row) for row in VALUES)


def read(text):
    return np.transpose(parse_las("t.las", text).columns)


@pytest.mark.parametrize(
    "name",
    [
        "volve/19A/petrophysics.las",
        "volve/F-11A/petrophysics.LAS",
        "poseidon/boreas1.las",
        "formats/las/sample_wrapped.las",
        "formats/las/sample_2.0_tab_dlm.las",
        "formats/las/comma_decimal_mark.las",
        "formats/las/encodings_utf16lebom.las",
        "formats/las/sparse_curves.las",
    ],
)
def test_agrees_with_lasio(data, name):
    (table,) = read_tables(data / name)
    theirs = lasio.read(io.StringIO(read_text(data / name)), mnemonic_case="preserve")
    assert table.names == [curve.original_mnemonic for curve in theirs.curves]
    np.testing.assert_array_equal(np.transpose(table.columns), theirs.data)


def test_las_3_reads_the_log_section_only(data):
    (table,) = read_tables(data / "formats/las/sample_3.0.las")
    assert table.columns[0].tolist() == [1670, 1669.875, 1669.75]
    assert table.columns[table.names.index("NMR[5]")].tolist() == [13, 25, 17]


@pytest.mark.parametrize(
    "text",
    [
        las(rows("{}\n{} {}\n{} {}\n"), "YES"),
        las(rows("{}\n{} {} {}\n{}\n"), "YES"),
        las(rows("{} {} {}\n{} {}\n"), "YES"),
        las(rows("{}\n{}\n{}\n{}\n{}\n"), "YES"),
        las(rows("{}\n{} {}\n{} {}\n"), "NO"),
        las(rows(), "YES"),
        las(rows("{},{},{},{},{}\n")),
        las(rows().replace(".", ",")),
        las("DEPT A B C D\n" + rows()),
        las(rows()).lower(),
        las(rows()).replace("~C", "~Comments\n~CurveInformation").replace("~A", "~ALOG"),
    ],
)
def test_layouts(text):
    np.testing.assert_array_equal(read(text), VALUES)


@pytest.mark.parametrize("layout", ["{} {} {} {} {}\n", "{}\n{} {} {}\n{}\n", "{}\n{} {} {} {}\n"])
def test_a_short_row_costs_only_itself(layout):
    expected = VALUES.copy()
    expected[3, 1:] = np.nan
    text = las(rows(layout).replace("73.25 ", ""), "YES" if layout.count("\n") > 1 else "NO")
    np.testing.assert_array_equal(read(text), expected)


@pytest.mark.parametrize("layout", ["{} {} {}\n{} {}\n", "{}\n{}\n{}\n{}\n{}\n"])
def test_a_short_record_that_cannot_be_placed_is_refused(layout):
    with pytest.raises(InputError, match="wrapped rows"):
        read(las(rows(layout).replace("73.25", ""), "YES"))


def test_declared_and_run_on_nulls():
    values = read(las(rows().replace(" 61.25", "-999.25"), null="NULL. 64.25 :"))
    assert np.argwhere(np.isnan(values)).tolist() == [[0, 2], [1, 1]]


def test_a_file_cut_short_is_noticed(caplog):
    read(las(rows() * 2, null="STRT.M 1000 :\nSTOP.M 2000 :"))
    assert "cut short" in caplog.text


def test_header_only(data):
    with pytest.raises(InputError, match="no rows"):
        read_tables(data / "formats/las/header_only.las")
