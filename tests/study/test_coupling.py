import pytest

from jaxowt import InputError
from jaxowt.files import example_study, example_text, parse_study, read_study
from jaxowt.study.build._system import past, refuse_unsupported

HEAD, REST = example_text("fleet").split("hotspots = [\n")
REST = REST.split("\n]\n", 1)[1]
HOTSPOTS = "name,turbine,location,stress.scale.mean (MPa)\nA,T1,Above water,7.5\nB,T1,,6\nC,T2,,7\n"
RECORDS = "hotspot,year,inspection,outcome,depth,repair\n"
RECORDS += "A,5,acfm,,2.5,\nA,5,,,,weld\nB,8,ACFM,No detection,,\n"


def read(tmp_path, extra="", **sheets):
    sheets = {"hotspots": HOTSPOTS, "records": RECORDS} | sheets
    for name, text in sheets.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    tables = "".join(f'tables.{name} = "{name}.csv"\n' for name in sheets)
    (tmp_path / "study.toml").write_text(HEAD + tables + extra + REST, encoding="utf-8")
    return read_study(tmp_path / "study.toml")


def test_rows_take_what_they_lack_from_the_defaults(tmp_path):
    study = read(tmp_path)
    first, second, _ = study.hotspots
    assert study.layout == {"T1": [0, 1], "T2": [2]}
    assert (first.location, second.location) == ("above_water", "below_water")
    assert (first.stress.scale.mean, first.stress.scale.cov, first.failure_cost) == (7.5, 0.2, 3e6)
    assert [(r.year, r.depth, r.repair) for r in first.history] == [
        (5, 2.5, None),
        (5, None, "weld"),
    ]
    assert second.history[0].outcome == "no_detection"
    assert (past(study, first).ages, past(study, second).waited) == ([5, 3], 0)


def test_a_german_sheet_reads_like_a_plain_one(tmp_path):
    german = "\ufeff" + HOTSPOTS.replace(",", ";").replace("7.5", "7,5").replace("\n", "\r\n")
    assert read(tmp_path, hotspots=german).hotspots == read(tmp_path).hotspots


SERIES = 'structure_defaults = { failure = "series", failure_cost = 1e7 }\n'


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hotspots": HOTSPOTS + "A,T2,,6\n"}, r"hotspots.csv, line 5: name: 'A' is used twice"),
        ({"hotspots": HOTSPOTS + "D,T2,,-6\n"}, r"hotspots.csv, line 5: stress.scale.mean"),
        ({"hotspots": HOTSPOTS + "D,,,6\n"}, r"line 5: structure: missing"),
        ({"hotspots": HOTSPOTS.replace("location", "locaton")}, "Did you mean 'location'"),
        ({"hotspots": HOTSPOTS.replace(".mean", "")}, "Name it stress.scale.mean"),
        ({"hotspots": HOTSPOTS.replace("MPa", "kN")}, "'kN' is no known unit of stress"),
        (
            {"records": RECORDS + "Z,2,acfm,detection,,\n"},
            r"records.csv, line 5: hotspot: 'Z' is not",
        ),
        ({"records": RECORDS + "C,2019,acfm,detection,,\n"}, r"records.csv, line 5: year: 2019"),
        (
            {"extra": SERIES, "structures": "name,failure,k\nT1,k-out-of-n,2\nT2,k_out_of_n,2\n"},
            r"structures.csv, line 3: k: 2 is above n = 1",
        ),
        ({"extra": SERIES.replace("_defaults", "s.T11")}, "structures.T11: .* Did you mean 'T1'"),
    ],
)
def test_bad_rows_are_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **change)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stress_scale = 0.6", "stress_scale = 1.2", "correlation.stress_scale: 1.2 is outside"),
        ("stress_scale = 0.6", "stress_scale = -0.1", "from 0 to 1"),
        ("stress_scale = 0.6", "geometry = 0.5", "crack.geometry is a fixed number"),
        ("m = 3", "m = -3", r"^study: hotspot_defaults.crack.m: [^\n]*$"),
        ('member = "H1"', 'member = "H9"', "hotspots.4.member: 'H9' is not known"),
        ("X1a = 0.2", "X1a = 20", "members.X1a: found 20"),
        ("years = 25", "years = 25\nannual_failure_limit = 1e-3", "annual_failure_limit: coupled"),
        ("years = 25", 'years = 25\ntiming = "one_action_a_year"', "timing: coupled"),
        ("[repairs.weld]", '[repairs.weld]\nrenews = "crack"', "repairs.weld.renews: coupled"),
        ("[repairs.weld]", "[repairs.weld]\nmax_depth = 2", "repairs.weld.max_depth: coupled"),
        ("[repairs.weld]", "[repairs.clamp]\ncost = 1\n[repairs.weld]", "coupling.repair: missing"),
    ],
)
def test_what_cannot_be_honoured_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        refuse_unsupported(parse_study(example_text("frame").replace(old, new)))


def test_only_a_study_that_shares_something_is_coupled():
    joint = example_text("joint")
    assert example_study("frame").coupled and example_study("fleet").coupled
    assert not parse_study(joint + "[coupling]\ncorrelation.ln_c = 0").coupled
    assert parse_study(joint + "[coupling]\ncampaign_cost = 1").coupled


def test_names_that_look_like_numbers_stay_as_written(tmp_path):
    hotspots = "name,turbine,stress.scale.mean\n1.1,01,7\n1.10,01,7\n007,02,6\n"
    study = read(tmp_path, hotspots=hotspots, records="hotspot,year,repair\n1.10,2,weld\n")
    assert study.layout == {"01": [0, 1], "02": [2]}
    assert {h.name: len(h.history) for h in study.hotspots} == {"1.1": 0, "1.10": 1, "007": 0}


COSTS = "name,failure_cost,stress.scale.mean\nA,9999,7\nB,,6\n"


@pytest.mark.parametrize("unit", ["", " (EUR)", " [€]"])
def test_a_cost_of_9999_is_a_cost(tmp_path, unit):
    study = read(tmp_path, hotspots=COSTS.replace("cost", f"cost{unit}"))
    assert [hotspot.failure_cost for hotspot in study.hotspots] == [9999, 3e6]


@pytest.mark.parametrize(
    ("hotspots", "message"),
    [
        (COSTS.replace("cost", "cost (kEUR)"), "failure_cost is in kEUR. Give it in EUR"),
        (COSTS.replace("cost", "cost (USD)"), "failure_cost is in USD. Give it in EUR"),
        (COSTS.replace("failure_cost", "stress.scale.cov (%)"), "Give a fraction"),
        ("name,turbine,failure_cost\nZ,T1,tbd\nA,T1,5e4\nB,T1,6e4\n", "the row of 'Z'"),
        (COSTS + "C,#DIV/0!,6\n", "line 4: '#DIV/0!' in the column 'failure_cost' is a formula"),
        (COSTS + "C,#N/A,6\n", "line 4: '#N/A' in the column 'failure_cost' is a formula"),
        (HOTSPOTS + "D,t2,,6\n", "line 5: structure: 't2' differs from 'T2' only"),
        (HOTSPOTS + "D,T2\n", r"line 5: the row has 2 fields .* Correct the row\.$"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, hotspots, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, hotspots=hotspots)


def test_a_row_of_units_is_no_hotspot(tmp_path):
    sheet = HOTSPOTS.replace(" (MPa)\n", "\n-,-,-,MPa\n")
    assert read(tmp_path, hotspots=sheet).hotspots == read(tmp_path).hotspots


def test_a_repeated_record_is_pointed_out(tmp_path):
    assert not read(tmp_path).table_notes
    (note,) = read(tmp_path, records=RECORDS + "B,8,acfm,no_detection,,\n").table_notes
    assert "records.csv, line 5 repeats an earlier record of 'B'" in note


def test_a_sheet_of_records_may_be_empty_but_not_one_of_hotspots(tmp_path):
    study = read(tmp_path, records=RECORDS.partition("\n")[0] + "\n")
    assert not any(hotspot.history for hotspot in study.hotspots)
    assert "records.csv has no records" in study.table_notes[0]
    with pytest.raises(InputError, match="has no data rows"):
        read(tmp_path, hotspots=HOTSPOTS.partition("\n")[0] + "\n")


def test_a_stray_byte_does_not_garble_a_name(tmp_path):
    read(tmp_path)
    sheet = tmp_path / "hotspots.csv"
    sheet.write_bytes((HOTSPOTS + "Süd").encode() + b"\xe9,T2,,6\n")
    with pytest.raises(InputError, match="line 5: byte 0xE9 is not UTF-8, though other letters"):
        read_study(tmp_path / "study.toml")
    sheet.write_bytes((HOTSPOTS + "Süd,T2,,6\n").encode("cp1252"))
    study = read_study(tmp_path / "study.toml")
    assert study.hotspots[3].name == "Süd"
    assert "read as Windows-1252" in study.table_notes[0]
