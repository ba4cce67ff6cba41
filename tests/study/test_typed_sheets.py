"""Spreadsheets as people type them, and advice that a study can follow."""

import datetime

import pytest

from jaxowt import InputError, read_study
from jaxowt.files import example_text
from jaxowt.study.records._blades import read_blade_records
from jaxowt.study.records._invoices import read_invoices
from jaxowt.study.records._rows import read_rows
from jaxowt.study.schema._cost_tables import CostTables
from jaxowt.tables._advice import with_study_keys


@pytest.fixture
def read(tmp_path):
    def rows_and_notes(*lines, kind="hotspots", **keys):
        (tmp_path / "s.csv").write_text("\n".join(lines), "utf-8")
        found = read_rows({"file": "s.csv", **keys}, kind, {}, str(tmp_path / "s.toml"), "EUR")
        return [row for _, row in found.rows], " ".join(found.notes)

    return rows_and_notes


@pytest.mark.parametrize(
    "amounts",
    [
        ("€1,500,000", "€250,000"),
        ("1.500.000 €", "250.000 €"),
        ("EUR 1 500 000", "250000"),
        ("1.500.000,- €", "250.000,-"),
        ("€ 1'500'000.00", "250,000 EUR"),
        ("1.500.000", "250.000"),
        ("1500000", "€250.000"),
    ],
)
def test_amounts(read, amounts):
    rows, _ = read("name;failure_cost", f"A;{amounts[0]}", f"B;{amounts[1]}", "C; € - ")
    assert [row.get("failure_cost") for row in rows] == [1.5e6, 2.5e5, None]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["name,failure_cost", "A,$5000", "B,$6000"], r"line 2: failure_cost is in \$"),
        (["name,failure_cost", "A,€5000", "B,£6000"], "mixes EUR and GBP"),
        (["name,failure_cost_keur", "A,5"], "is in keur"),
        (["name,failure_cost", "A,€5000", "B,€1.5M", "C,€7"], "line 3: .* is not a number"),
        (["name,crack.m,failure_cost", "A,3.1,250.000"], 'line 2: .* ambiguous.*decimal = "comma"'),
        (["name;crack.m;failure_cost", "A;3,1;250,000"], 'ambiguous.*decimal = "point" for thou'),
        (["name,stress.cycles_per_year", "A,500.000"], "ambiguous"),
        (["name,crack.m", "A,3", "B,4", "C,TBD"], r'missing = \["TBD"\].*tables.hotspots = \{'),
        (["name,crack.m", "North string,", "T1 brace,3"], "line 2: .* may be a heading"),
    ],
)
def test_refusals_advise_keys_and_no_flags(read, lines, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(*lines)
    assert " --" not in str(refusal.value)


def test_the_advice_works(read):
    lines = "name,failure_cost", "A,250.000", "B,TBD", "C,900.000"
    rows, notes = read(*lines, decimal="comma", missing=["TBD"])
    assert [row.get("failure_cost") for row in rows] == [2.5e5, None, 9e5]
    assert "'TBD' in line 3" in notes


@pytest.mark.parametrize("position", [1, 2, 3])
@pytest.mark.parametrize(
    "extra", ["# T9 removed,9.5,TBD", "// T9,9.5,5", "# checked,,", "North:,,", "--- East ---,,"]
)
def test_comments_and_headings_are_skipped_with_a_note(read, extra, position):
    lines = ["name,crack.m,failure_cost", "T1 brace,3,5000", "#2 brace,4,6000"]
    rows, notes = read(*lines[:position], extra, *lines[position:])
    assert rows == read(*lines)[0] and len(rows) == 2
    assert f"line {position + 1}" in notes


def test_a_name_alone(read):
    rows, notes = read("name,crack.m", "T1,", "T1 brace,3", "T2 flange,", "Odd one,-", "T3 brace,4")
    assert [row["name"] for row in rows] == ["T1 brace", "T2 flange", "Odd one", "T3 brace"]
    assert "headings such as 'T1'" in notes and "every default: 1, such as 'T2 flange'" in notes


@pytest.mark.parametrize("names", [["T1 brace", "T1 flange"], ["Weld 1", "Weld 2"], ["A", "B 2 c"]])
def test_a_list_of_names(read, names):
    assert read("name", *names)[0] == [{"name": name} for name in names]


def test_dashes_are_empty_and_other_words_are_noted(read):
    header = "hotspot,year,inspection,depth,repair"
    rows, notes = read(header, "A,5,acfm,2.5,–", "2021,,,,", "A,6,-,n/a,weld", kind="records")
    assert rows == [
        {"hotspot": "A", "year": 5, "inspection": "acfm", "depth": 2.5},
        {"hotspot": "A", "year": 6, "repair": "weld"},
    ]
    assert "'n/a' in line 4 gives no depth" in notes and "line 2" not in notes


def test_stated_units_are_converted(read):
    header = "name,stress.scale.mean_kPa,crack.critical_depth (cm),failure_downtime (months)"
    (row,), notes = read(header, "A,7000,2.5,6")
    assert (row["stress"]["scale"]["mean"], row["crack"]["critical_depth"]) == (7, 25)
    assert row["failure_downtime"] == 0.5 and notes.count("converted") == 3


@pytest.mark.parametrize(
    "dates",
    [
        ("01.02.2020", "01.03.2020", "01.04.2021"),
        ("1 Feb 2020", "2020-03-01", "April 1, 2021"),
        ("20200201", "20200301", "20210401"),
        ("43862", "43891", "44287"),
    ],
)
def test_dates_of_records(read, dates):
    rows, _ = read("hotspot;date;repair", *(f"A;{date};weld" for date in dates), kind="records")
    expected = [(2020, 2, 1), (2020, 3, 1), (2021, 4, 1)]
    assert [row["date"] for row in rows] == [datetime.date(*each) for each in expected]


def test_even_intervals_do_not_settle_the_order_of_a_records_date(read):
    dates = "01/02/2020", "02/02/2020", "03/02/2020", "04/02/2020", "05/04/2020"
    lines = "hotspot,date,repair", *(f"A,{date},weld" for date in dates)
    with pytest.raises(InputError, match=r'line 2: .* ambiguous.* date_order = "day-first" or'):
        read(*lines, kind="records")
    assert read(*lines, kind="records", date_order="day-first")[0][0]["date"].month == 2


def test_invoices_and_blade_records_are_typed_alike(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "campaign,activity,vessel,location,turbines,components,cost,engineering\n2023,,,,,,,\n"
        '-,em_inspection,ctv,below_water,2,3,"€99,000",y\n# old,em_inspection,ctv,x,2,3,TBD,y\n'
        '-,em_inspection,ctv,below_water,1,1,"€45,500",0\n',
        "utf-8",
    )
    found, _ = read_invoices(path, CostTables())
    assert [(x.cost, x.campaign.engineering) for x in found] == [(99e3, True), (45.5e3, False)]
    path.write_text("blade,month (years),state,repaired\n1.1,1,1,y\n1.10,1,0,0\n1.10,2,0,-\n")
    assert read_blade_records(path, [0, 0.5, 0.9])[1:3] == (3, 2)


def test_a_power_curves_advice_names_its_keys(cli, tmp_path):
    text = example_text("dinwoodie").replace("power_curve.kw", "# ")
    text = text.replace("power_curve.wind", 'power_curve.file = "p.csv"\n# ')
    (tmp_path / "s.toml").write_text(text)
    assert read_study(tmp_path / "s.toml").farm.power_curve.file
    (tmp_path / "p.csv").write_text("wind,power\n3,0\n5,tbd\n7,900\n9,2000\n")
    refused = cli("farm", tmp_path / "s.toml")
    assert refused.code == 2 and refused.err.split()[-2:] == ["Correct", "it."]


def test_advice_that_no_key_can_follow_is_left_out():
    note = "9999 was read as missing in 'a' (1). --keep-codes keeps it."
    assert with_study_keys(note, ["sheet"], "x") == "9999 was read as missing in 'a' (1)."
