"""Files as people save them give the clean file's data, or an error that names the row and the column."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from rigctl import RigctlError
from rigctl.analysis.readers import opening, sheets, workbooks
from rigctl.analysis.readers.gather import gather
from rigctl.analysis.readers.options import ReadingOptions

CLEAN = "time,status,count\n18.5,failed,1\n1226.8,failed,2\n2000,censored,4\n"
INF = float("inf")
ROWS = [(18.5, 18.5, 1), (1226.8, 1226.8, 2), (2000, INF, 4)]


def read(content, name="data.csv", units=None, **options):
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return gather([Path(name)], ReadingOptions(**options), units)


def rows(source):
    merged = {}
    for lower, upper, count in zip(source.data.lower, source.data.upper, source.data.count, strict=True):
        merged[lower, upper] = merged.get((lower, upper), 0) + count
    return sorted((*span, count) for span, count in merged.items())


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.replace("\n", "\r\n").encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r").upper(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " | "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        ("Prüfung 7, März\n\n" + CLEAN + "\n,,\nGeprüft, 2 Tage\n7 units were tested in all\nTotal,,7\n").encode(
            "cp1252"
        ),
        ("試験\n" + CLEAN).encode("cp932"),
        "Hours;F/S;Quantity\n18,5;F;1\n1.226,8;F;2\n2.000;S;4\n",
        'Time to failure (h),State,Qty\n18.5,Fail,1\n"1,226.8",Fail,2\n"2,000",Suspended,4\n',
        "n,time,censored\n1,18.5,0\n2,1 226.8,0\n4,2000,1\n",
        "n,time,failed\n-,h,-\n1,18.5,TRUE\n2,1226.8,TRUE\n4,2000,FALSE\n",
        "time,event,count\n18.5,1.0,1\n1226.8,1.0,2\ntime,event,count\n2000,0.0,4\n50,1,0\n",
        "Serial,life_h,Befund,frequency\nA1,18.5,F,1\nA2,1226.8,F,2\n# oven door opened\nA3,2000,S,4\n",
        "18.5\n1226.8\n1226.8\n2000+\n2000+\n>2000\n2000+\n",
        "18,5;F\n1226,8;F\n1226,8;F\n" + "2000;S\n" * 4,
        "time,status,count\n18.5 h,F,1\n1226.8 h,F,2\n120000 min,S,4\n",
    ],
)
def test_the_same_answer_as_the_clean_file(content):
    assert rows(read(content)) == ROWS


def test_every_row_that_is_not_data_is_accounted_for():
    [file] = read("Lot 7\n\n" + CLEAN + "\nChecked on Monday\n").files
    assert file.skipped == [(1, "Lot 7"), (8, "Checked on Monday")]


def test_a_bare_column_with_decimal_commas_and_the_rest_surviving():
    assert rows(read("18,5\n26,8\n", units=5)) == [(18.5, 18.5, 1), (26.8, 26.8, 1), (26.8, INF, 3)]
    with pytest.raises(RigctlError, match="more than --units 1"):
        read("18,5\n26,8\n", units=1)


def test_left_and_interval_censoring():
    content = "time,status,time_lower\n48,failed,0\n96,failed,48\n70,failed,\n24,left censored,\n96,censored,\n"
    assert rows(read(content)) == [(0, 24, 1), (0, 48, 1), (48, 96, 1), (70, 70, 1), (96, INF, 1)]
    assert rows(read("start,end\n0,48\n96,\n")) == [(0, 48, 1), (96, INF, 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('time,status\n5,F\n"1,234",F\n', "row 3, column 'time': '1,234' may have a decimal mark or a thousands"),
        ("time;status\n1.234;F\n2.500;F\n", "row 2, column 'time': '1.234' may have a decimal mark"),
        ("time;status\n1,5;F\n2.5;F\n", "row 3, column 'time': '2.5' is not a number with ','"),
        ("time,status\n1,234,F\n", "row 2 has more cells"),
        ("time,censoring\n5,1\n6,0\n", "row 2, column 'censoring': '1' could mean failed or censored"),
        ("time,flag\n5,1\n6,0\n", "row 2, column 'flag': '1' could mean failed or censored"),
        ("18,1\n26,0\n", "may be a time and a status"),
        ("time,status\n5,F\n6,maybe\n", "row 3, column 'status': 'maybe' is no status"),
        ("time,status\n5,F\n,F\n", "row 3, column 'time': an empty cell"),
        ("time,status\n5,F\nlost,F\n", "row 3, column 'time': 'lost' is not a number"),
        ("time\n5\nfive\n6\n", "row 3, column 'time': 'five' is not a number"),
        ("time\n5\n6\n1O0\n", "row 4, column 'time': '1O0' is not a number"),
        ("time\n5\n6\nNaN\n", "row 4, column 'time': 'NaN' is not a number"),
        ("time\n5\n-6\n", "row 3, column 'time': '-6' is not a time"),
        ("time\n5\n1e999\n", "row 3, column 'time': '1e999' is not a time"),
        ("time,count\n5,1.5\n", "row 2, column 'count': '1.5' is not a count"),
        ("time,time_lower\n5,6\n", "row 2, column 'time': '5' is before the start"),
        ("time,status\n5+,F\n", "contradicts"),
        ('time,status,note\n5,F,"odd\n6,F,\n7,F,\n', "close its quote"),
        ("time,hours\n5,6\n", "could each be the time"),
        ("a,b\n5,6\n", "no column of times"),
        ("", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"PK\3\4 cut short", "cannot read it as an .xlsx"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_by_row_and_column(content, message):
    with pytest.raises(RigctlError) as caught:
        read(content)
    assert str(caught.value).startswith("data.csv: ")
    assert message in str(caught.value)


def test_the_user_can_settle_each_ambiguity():
    assert rows(read('time\n"1,234"\n', decimal=".")) == [(1234, 1234, 1)]
    assert rows(read("time\n1,234\n", decimal=",")) == [(1.234, 1.234, 1)]
    named = read("Dauer,time,flag\n5,1,1\n6,2,0\n", columns={"dauer": "time", "flag": "censored"})
    assert rows(named) == [(5, INF, 1), (6, 6, 1)]


@pytest.mark.parametrize(
    ("title", "value"),
    [("temperature_C", "85"), ("Temp (°F)", "185"), ("T [K]", "358.15"), ("Oven temp degC", "85"), ("temp", "85 °C")],
)
def test_temperatures_become_kelvin(title, value):
    assert read(f"time,{title}\n5,{value}\n", stresses=["temperature"]).data.stresses["temperature"] == approx([358.15])


def test_a_temperature_needs_its_unit_and_mixed_levels_are_not_pooled_silently():
    content = "time,temperature\n5,85\n6,105\n"
    with pytest.raises(RigctlError, match="row 2, column 'temperature': a temperature needs its unit"):
        read(content, stresses=["temperature"])
    assert "pooled" in read(content).files[0].warnings[0]


def test_files_in_different_units_are_converted_or_refused():
    for name, content in {
        "a": "hours,pressure_bar\n2,1\n",
        "b": "minutes,pressure (kPa)\n90,300\n",
        "c": "km\n5\n",
    }.items():
        Path(name).write_text(content)
    both = gather([Path("a"), Path("b")], ReadingOptions(["pressure"]))
    assert (both.time_unit, list(both.data.lower), list(both.data.stresses["pressure"])) == ("h", [2, 1.5], [1, 3])
    with pytest.raises(RigctlError, match="c: a column is in km"):
        gather([Path("a"), Path("c")], ReadingOptions())


def workbook(**pages):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    for title, content in pages.items():
        page = book.create_sheet(title)
        for row in content:
            page.append(row)
    book.save("data.xlsx")


def test_workbooks():
    table = [
        ["Lot 7"],
        [],
        [None, "Hours", "Failed", "Qty"],
        [None, 18.5, True, 1],
        [None, 1226.8, 1, 2],
        [None, "2000", 0, 4],
    ]
    workbook(data=table)
    assert rows(read(None, "data.xlsx")) == ROWS
    workbook(
        data=table,
        more=[["time"], [1.234], [datetime.timedelta(days=2)]],
        dated=[["time"], [datetime.date(2020, 1, 2)]],
    )
    with pytest.raises(RigctlError, match="name one with --sheet"):
        read(None, "data.xlsx")
    assert rows(read(None, "data.xlsx", sheet="more")) == [(1.234, 1.234, 1), (48, 48, 1)]
    with pytest.raises(RigctlError, match=r"row 2, column 'time': '2020-01-02"):
        read(None, "data.xlsx", sheet="dated")


def test_sizes_past_the_limits_are_refused_before_they_are_read(monkeypatch):
    assert sheets.MOST_ROWS >= 5_000_000
    with pytest.raises(RigctlError, match="limit of 5,000,000 rows"):
        read("1\n" * (sheets.MOST_ROWS + 1))
    with Path("huge.csv").open("wb") as stream:
        stream.truncate(opening.LARGEST_BYTES + 1)
    with pytest.raises(RigctlError, match="larger than the limit"):
        read(None, "huge.csv")
    monkeypatch.setattr(workbooks, "LARGEST_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile("small.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2 * 10**6))
    with pytest.raises(RigctlError, match="unpacked, it is larger"):
        read(None, "small.xlsx")
