import re

import numpy as np
import pytest

from jaxowt import read_table
from jaxowt.files import example_text

BLADES = """
format = 1
name = "<b>Blades</b>"
years = 2
[blades]
mean_stay_months = [10, 6, 8]
detection = [0, 0.5, 0.9]
alarm = [0.02, 0.2, 0.5]
high_alarm = [0.1, 0.3, 0.7]
inspection = { cost = 4_000, vessel = "ctv", hours = 4, technicians = 2, parts_cost = 3_000 }
repair = { vessel = "ctv", hours = 6, technicians = 3, parts_cost = 6_000 }
replacement = { cost = 300_000, vessel = "ctv", hours = 8, parts_cost = 300_000 }
[farm]
turbines = 20
distance_km = 10
technicians = 24
price = 100
power_curve = { wind = [0, 30], kw = [2000, 2000] }
vessels.ctv = { count = 3, day_rate = 1_000, speed_kmh = 40 }
weather.wind = { mean = 8, shape = 3, season = 0, persistence_hours = 20 }
weather.waves = { mean = 1, shape = 2, season = 0, persistence_hours = 20 }
"""
WARNED = """
[farm.tasks."<i>early</i>"]
kind = "condition_based"
prevents = "medium_repair"
detection_probability = 0.5
warning_days = 30
hours = 5
vessel = "ctv"
"""


@pytest.fixture
def write(tmp_path):
    def to_file(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return to_file


def weather(wave_height):
    times = np.arange("2021-01-01T00", "2022-01-01T00", dtype="datetime64[h]")
    return "datetime,windspeed,waveheight\n" + "".join(f"{t}:00,9,{wave_height}\n" for t in times)


def test_farm(cli, write, tmp_path):
    study = write("s.toml", example_text("dinwoodie").replace("years = 10", "years = 2") + WARNED)
    study.write_text(re.sub(r'(?m)^(name|currency) = "', r'\1 = "<i>$^', study.read_text()))
    arguments = "farm", study, "--replications", 12, "--weather", write("w.csv", weather(0.5))
    found = cli(*arguments, "--json", "--report", tmp_path / "r.html").json
    page = (tmp_path / "r.html").read_text()
    assert "&lt;i&gt;early" in page and "&lt;i&gt;$^" in page and "<i>" not in page
    # No limit is ever passed: the published models give 95.1 to 95.9%, and 10.6 to 22.1 million.
    assert 0.936 < found["time_availability"]["mean"] < 0.974
    assert 10.6e6 < found["annual_cost"]["mean"] < 22.1e6 and found["annual_cost"]["error"] > 0
    assert found["energy_availability"] == pytest.approx(found["time_availability"], abs=1e-5)
    waiting = sum(each["mean"] for each in found["waiting"].values())
    assert waiting == pytest.approx(1 - found["time_availability"]["mean"], abs=1e-5)
    paid = [v[key] for v in found["vessels"] for key in ("hire", "mobilisation")]
    paid += [found["technician_cost"], *(task["parts"] for task in found["tasks"])]
    assert sum(each["mean"] for each in paid) == pytest.approx(found["annual_cost"]["mean"], 1e-5)
    done = {task["name"]: task["completed"]["mean"] for task in found["tasks"]}
    for name in ("medium_repair", "<i>early</i>"):
        assert done[name] == pytest.approx(80 * 0.275 / 2, rel=0.25)
    assert [fleet["technicians"] for fleet in found["fleets"]] == [20, 20, 26]
    page = (tmp_path / "r.html").read_text()
    assert "&lt;i&gt;early" in page and "<i>" not in page and page.count("<svg") == 3
    chosen = found["recommended_fleet"]
    kept = chosen == found["fleets"][0]["name"]
    assert cli(*arguments).out.startswith("Keep the" if kept else f"Choose the fleet '{chosen}'")

    write("w.csv", weather(1.8))
    stormy = cli(*arguments)
    assert stormy.code == 2 and "farm.tasks.major_repair: this can never be done" in stormy.err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("technicians = 20", "technicians = 4", "tasks.major_replacement: this can never be done"),
        ("seats = 12", "seats = 2", "ctv seats 2"),
        ("hours = 22", "hours = 22\nsplit = false", "ctv leaves 8.8 h"),
        ("distance_km = 50", "distance_km = 300", "after travel and transfer"),
        ("ctv = 2", "ctv = 0", "fleets.0: manual_reset can never be done"),
        ('vessel = "fsv"', 'vessel = "fsw"', "Did you mean 'fsv'"),
        ("shift = [7, 19]", "shift = [19, 7]", "ctv.shift"),
        ("per_year = 7.5", "", "manual_reset.per_year: missing"),
        ("years = 10", "", "years: missing"),
    ],
)
def test_a_bad_farm_is_refused(cli, write, old, new, words):
    outcome = cli("farm", write("s.toml", example_text("dinwoodie").replace(old, new)))
    assert outcome.code == 2 and words in outcome.err


def records(stays, blades=400):
    """Inspections every 3 months, of blades that are replaced only on failure."""
    rng, lines = np.random.default_rng(0), ["blade,month,state"]
    for blade in range(blades):
        steps = np.cumsum(rng.geometric(1 / np.array(stays)))
        for month in range(3, min(steps[-1], 40), 3):
            state = np.searchsorted(steps, month, side="right")
            lines.append(f"B{blade},{month},{state * (rng.random() < [0, 0.5, 0.9][state])}")
        lines += [f"B{blade},{steps[-1]},3"] * int(steps[-1] < 40)
    return "\n".join(lines)


@pytest.mark.slow
def test_blades(cli, write, tmp_path):
    files = {"--report": tmp_path / "r.html", "--export": tmp_path / "t.csv"}
    files["--records"] = write("records.csv", records([14, 5, 9]))
    flags = [each for pair in files.items() for each in pair]
    found = cli("blades", write("s.toml", BLADES), "--json", "--logistics", *flags).json
    errors = np.array(found["fit"]["errors"])
    assert (np.abs(np.subtract(found["mean_stay_months"], [14, 5, 9])) < 3 * errors).all()
    assert (errors < 1).all()
    assert found["specific_costs"]["repair"] == pytest.approx(6000 + 6 * 2 * 100, rel=1e-3)

    cost = {name: each["expected_cost"] for name, each in found["strategies"].items()}
    assert found["value_of_monitoring"] == pytest.approx(
        min(cost["a"], cost["b"]) - min(cost.values()), abs=0.1
    )
    every = cost | {name: each["expected_cost"] for name, each in found["optimal"].items()}
    assert min(x["mean"] for x in found["recommended"].values()) == pytest.approx(
        min(every.values())
    )
    table = read_table(files["--export"])
    chance, month = table.numbers("failure_probability"), table.numbers("detection_month")
    for name, each in found["strategies"].items():
        for column in (name, f"{name}_beta"):
            assert chance @ table.numbers(column) == pytest.approx(1, abs=1e-3)
            in_time = chance * (month > 0) @ table.numbers(column)
            assert in_time == pytest.approx(each["detection_probability"], abs=2e-3)
        # With no weather and no queue, the farm does what the risk model expects.
        for count in ("inspections", "repairs"):
            simulated = found["logistics"][name]["integrated"][count]["mean"]
            assert simulated == pytest.approx(60 * each["counts"][count], rel=0.08)
    page = files["--report"].read_text()
    assert "<b>" not in page and page.count("<svg") == 4


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,12,2\nA,24,1", "line 3: state 1 cannot follow"),
        ("A,1,2", "line 2: state 2 cannot follow"),
        ("A,12,1\nA,12,1", "a second record"),
        ("A,12,7", "from 0 to 3"),
        ("A,12,0\nB,12,0", "nothing to fit"),
    ],
)
def test_bad_records_are_refused(cli, write, rows, words):
    table = write("r.csv", f"blade,month,state\n{rows}\n")
    outcome = cli("blades", write("s.toml", BLADES), "--records", table)
    assert outcome.code == 2 and words in outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BLADES.replace("[0, 0.5, 0.9]", "[0, 0.5]"), "blades.detection: give 3 values"),
        (BLADES.split("[farm]")[0], "blades.repair.cost: missing"),
        (example_text("dinwoodie"), "blades: missing"),
    ],
    ids=["lengths", "no price", "no blades"],
)
def test_bad_blades_are_refused(cli, write, text, words):
    outcome = cli("blades", write("s.toml", text))
    assert outcome.code == 2 and words in outcome.err
