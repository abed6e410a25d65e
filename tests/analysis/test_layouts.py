"""Layouts that people use, each with its right answer, or with the refusal and the remedy that leads to it."""

import datetime
import shlex
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from rigctl import PlanError, RigctlError
from rigctl.cli import main
from rigctl.plan.files import read_source
from tests.analysis.test_life_files import INF, read, rows
from tests.support import strict_json

HOT = "1500,F,85 2600,F,85 3000,S,85 3000,S,85 520,F,105 800,F,105 1150,F,105 1700,F,105 150,F,125 260,F,125 340,F,125"
HOT += " 510,F,125"
SWINGS = "2100,F,100 2900,F,100 3600,F,100 4000,S,100 1100,F,140 1500,F,140 1900,F,140 620,F,180 880,F,180 1150,F,180"
MODES = "120,seal 260,crack 340,seal 410,seal"
READOUTS = "168,2,0 500,3,0 1000,5,67"
SIX = (1.99543, 150.649)
EIGHT = (1.81186, 173.461)
TWENTY = (1.84452, 108.826)


def fit(capsys, heading, lines, flags="", code=0):
    Path("a.csv").write_text("\n".join([heading, *(line.replace("_", " ") for line in lines.split())]))
    assert main(["fit", "a.csv", "--json", *shlex.split(flags)]) == code, capsys.readouterr()
    printed = capsys.readouterr()
    return printed.err if code else strict_json(printed.out)


def answer(found):
    return found["parameters"]["shape"]["value"], found["b10"]["value"]


@pytest.mark.parametrize(
    ("heading", "lines", "expected"),
    [
        ("failures,right censored", "120,500 260,500 340,500 410,", (1.88194, 161.621)),
        ("Hours,Failure mode", MODES + " 500,None" * 4, EIGHT),
        ("Hours,Failure mode", MODES + " 500," * 4, EIGHT),
        ("Hours,Failure mode", MODES + " 500,Censored" * 2, SIX),
        ("Hours,Failures,Suspensions", READOUTS, (0.971821, 752.141)),
        ("Hours,Cumulative failures,Remaining", "168,2,75 500,5,72 1000,10,67", (0.971821, 752.141)),
        ("time,event,n_events", "120,1,2 260,1,1 340,1,3 500,0,14", (1.43144, 209.360)),
        ("Cycles,Status,Frequency (Hz)", "12000,F,20 26000,F,20 34000,F,20 41000,F,20 50000,S,20", (2.21792, 14_250.2)),
        ("N,Hours", "1,120 2,260 3,340 4,410 5,530 6,700", (2.26196, 164.477)),
        ("time,event,entry", "31,1,30 36,1,28 42,1,35 45,0,25 48,1,33 50,0,30 55,1,40 60,0,40", (1.6736, 9.80563)),
        ("Hours,Status,Count", "168,Interval,2 500,Interval,3 1000,Interval,5 1000,Censored,20", (1.04274, 275.791)),
        ("asset,operating_hours,censored", "P1,120,False P2,260,False P3,340,False P4,500,True", (1.80108, 110.708)),
        (
            "Hundreds of Hours Lower,Hundreds of Hours Upper,Censoring Indicator,Count",
            "0,100,Left,2 100,200,Interval,3 200,300,Interval,5 300,_,Right,10",
            TWENTY,
        ),
        ("Start,End,Frequency", "*,100,2 100,200,3 200,300,5 300,*,10", TWENTY),
        ("left,right", "0,100 100,200 200,300 300,Inf", (1.46467, 52.4086)),
        ("Unit,Duration,Status", "A,120:30:00,F B,260:15:10,F C,500:00:00,S", (1.36278, 79.7116)),
        (
            "Serial;Start;End;Status",
            "A;05.01.2024;06.02.2024;F B;05.01.2024;11.03.2024;F C;05.01.2024;12.04.2024;S",
            (1.82359, 609.205),
        ),
        ("Hours", "Failures: 120 260 340 410 Survivors: 500 500", SIX),
        ("Time,Unit,Status", "120,h,F 260,h,F 340,h,F 410,h,F 30000,min,S 500,h,S", SIX),
        ("Hours,Remarks", "120, 260, 340, 410, 500,still_running 500,still_running", SIX),
        ("Start,End,Duration,Status", "0,120,120,F 5,265,260,F 9,349,340,F 0,410,410,F 7,507,500,S 0,500,500,S", SIX),
    ],
)
def test_read_with_no_flag(capsys, heading, lines, expected):
    assert answer(fit(capsys, heading, lines)) == approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("heading", "lines", "remedy", "expected"),
    [
        ("Time;Ausfall", "120;ja 260;ja 340;ja 410;ja 500;nein 500;nein", "--column failed=Ausfall", SIX),
        ("Hours,Mode", MODES + " 500,keine 500,keine", "--column mode=Mode --survived keine", SIX),
        ("Hours,Notes", "120,a 260,b 340, 410, 500,no_failure_seen 500,not_failed_yet", "--column mode=Notes", SIX),
        (
            "Unit,Start time,End time,Status",
            "A,0,120,F B,0,260,F C,120,460,F D,260,670,F E,460,700,S F,670,700,S",
            "--column start='Start time'",
            (3.27837, 165.941),
        ),
        (
            "Serial,Start,End,Status",
            "A,01/05/2024,02/06/2024,F B,01/05/2024,03/11/2024,F C,01/05/2024,04/12/2024,S",
            "--dates month-first",
            (1.82359, 609.205),
        ),
        (
            "Hours,Tested,Failures",
            "168,77,2 500,77,3 1000,77,5",
            "--column ignore=Tested --column failure_count=Failures --units 77",
            (0.971821, 752.141),
        ),
        (
            "Cycles,Status,Frequency",
            "12000,F,20 26000,F,20 34000,F,20 41000,F,20 50000,S,20",
            "--column ignore=Frequency",
            (2.21792, 14_250.2),
        ),
        (
            "Unit,Failure time,Censoring time",
            "A,120,500 B,260,500 C,340,500 D,410,500 E,,500 F,,500",
            "--column end_of_test='Censoring time'",
            SIX,
        ),
        ("age,stop,event", "61,120,1 48,260,1 55,340,1 70,410,1 52,500,0 66,500,0", "--column time=stop", SIX),
    ],
)
def test_refused_with_a_remedy_that_works(capsys, heading, lines, remedy, expected):
    assert f": {remedy}\n" in fit(capsys, heading, lines, code=2)
    assert answer(fit(capsys, heading, lines, remedy)) == approx(expected, rel=2e-4)


def test_the_reading_of_read_outs_is_said_and_can_be_changed(capsys):
    assert "--times exact" in fit(capsys, "Hours,Failures,Suspensions", READOUTS)["warnings"][0]
    exact = fit(capsys, "Hours,Failures,Suspensions", READOUTS, "--times exact")
    assert answer(exact) == approx((1.80319, 864.133), rel=1e-5)
    assert exact["input"][0]["units"] == 77


def test_each_lot_has_its_own_read_outs_and_a_last_one_may_find_nothing():
    found = read("Lot,Hours,Failures\nA,100,1\nA,300,2\nA,400,0\nB,200,3\n", units=10, compare="Lot")
    assert rows(found) == [(0, 100, 1), (0, 200, 3), (100, 300, 2), (200, INF, 7), (400, INF, 7)]


def test_units_with_no_end_date_ran_until_a_date_that_the_user_gives():
    content = "Installed,Failure date\n2024-01-01,2024-01-03\n2024-01-02,\n"
    with pytest.raises(RigctlError, match="--as-of"):
        read(content)
    assert rows(read(content, as_of="2024-01-12")) == [(48, 48, 1), (240, INF, 1)]
    with_removals = "Installed,Failed on,Removed\n2024-01-01,2024-01-03,2024-02-01\n2024-01-02,,2024-01-12\n"
    assert rows(read(with_removals)) == [(48, 48, 1), (240, INF, 1)]


def test_a_workbook_s_own_dates_and_durations():
    book = openpyxl.Workbook()
    start = datetime.date(2024, 1, 5)
    for row in [["Start", "End"], [start, datetime.date(2024, 1, 7)], [start, datetime.date(2024, 2, 4)]]:
        book.active.append(row)
    book.save("a.xlsx")
    assert rows(read(None, "a.xlsx")) == [(48, 48, 1), (720, 720, 1)]
    book = openpyxl.Workbook()
    for row in [["Duration"], [datetime.timedelta(hours=120.5)], [datetime.time(4, 30)]]:
        book.active.append(row)
    book.save("a.xlsx")
    assert rows(read(None, "a.xlsx")) == [(4.5, 4.5, 1), (120.5, 120.5, 1)]


@pytest.mark.parametrize("title", ["DegreesC", "degrees_C", "TempC", "Celsius", "Oven (deg. C)", "Tj [oC]", "T_degC"])
def test_a_temperature_in_any_spelling(capsys, title):
    flags = f"--model '{title}=arrhenius' --use '{title}=40'"
    assert answer(fit(capsys, f"Hours,Status,{title}", HOT, flags)) == approx((2.5452, 42_014.4), rel=1e-5)
    assert "pooled" in fit(capsys, f"Hours,Status,{title}", HOT)["warnings"][0]


def test_a_temperature_with_no_unit_is_refused_unless_it_can_only_be_kelvin(capsys):
    flags = "--model Tj=arrhenius --use Tj=40"
    assert "--unit Tj=degC" in fit(capsys, "Hours,Status,Tj", HOT, flags, code=2)
    assert fit(capsys, "Hours,Status,Tj", HOT, f"{flags} --unit Tj=degC")["b10"]["value"] == approx(42_014.44)
    kelvin = HOT.replace(",85", ",358.15").replace(",105", ",378.15").replace(",125", ",398.15")
    found = fit(capsys, "Hours,Status,Tj", kelvin, "--model Tj=arrhenius --use Tj=313.15")
    assert found["b10"]["value"] == approx(42_014.44)
    found = fit(capsys, "Hours,Status,Pressure", HOT, "--model Pressure=arrhenius --use Pressure=40")
    assert found["b10"]["value"] == approx(6_239_719)


@pytest.mark.parametrize("title", ["Delta T (C)", "ΔT (K)", "dT [°C]", "Temperature range (C)", "DeltaT_C"])
def test_nothing_is_added_to_a_range_of_temperature(capsys, title):
    found = fit(capsys, f"Cycles,Status,{title}", SWINGS, f"--model '{title}=power' --use '{title}=72 degF'")
    assert answer(found) == approx((4.5839, 17_241.3), rel=1e-5)


@pytest.mark.parametrize(
    ("title", "time_unit"),
    [
        ("Thousands of Cycles", "thousands of cycles"),
        ("Cycles (x1000)", "thousands of cycles"),
        ("million_operations", "millions of operations"),
        ("kilocycles", "kilocycles"),
        ("Hours at 1000 V", "h"),
        ("Toaster Cycles", "Cycles"),
    ],
)
def test_a_multiple_stays_in_the_unit_of_time(capsys, title, time_unit):
    found = fit(capsys, f"{title},Status", "120,F 260,F 340,F 500,S")
    assert (found["b10"]["value"], found["time_unit"]) == (approx(110.708, rel=1e-5), time_unit)


def test_survivors_in_a_note_are_warned_of():
    assert "--units" in read("hours\n120\n260\nThe other 8 units survived\n").files[0].warnings[0]


def test_one_stray_byte_garbles_nothing():
    Path("plan.toml").write_bytes('name = "Prüfung"\n# 85 '.encode() + b"\xb0C\n")
    with pytest.raises(PlanError, match="line 2 has a character in another encoding"):
        read_source("plan.toml")
    Path("plan.toml").write_bytes('name = "„groß“ bei 85 °C"\n'.encode("cp1252"))
    assert "„groß“ bei 85 °C" in read_source("plan.toml").text
    mixed = read("time,Oven (°C),note\n5,85,".encode() + b"gepr\xfcft\n", stresses=["temperature"])
    assert mixed.data.stresses["temperature"] == approx([358.15])
