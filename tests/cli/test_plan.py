import re
import subprocess
import sys

import numpy as np
import pytest

from jaxowt import InputError
from jaxowt.files import example_names, example_study, example_text

JOINT, CHAIN = example_text("joint"), example_text("chain")
RECORD = '\n[[hotspots.history]]\nyear = {}\ninspection = "ultrasonic"\noutcome = "{}"\n'


@pytest.fixture
def study(tmp_path):
    def write(text, name="study.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_plan_runs_on_its_bundled_study(cli):
    result = cli("plan", "--json").json
    hotspot, strategies = result["hotspots"][0], result["strategies"]
    assert result["format"] == 1 and len(hotspot["failure_probability"]) == 25 - 6
    assert hotspot["next_action"]["action"] == "eddy_current"
    costs = [strategies[name]["expected_cost"] for name in strategies]
    assert strategies["optimal"]["lower_bound"] < costs[-1] == min(costs)
    for each in strategies.values():
        assert each["simulated_cost"] == pytest.approx(each["expected_cost"], rel=0.01)
    assert result["sensitivities"]["hotspots.0.failure_cost"]["do_nothing"] == pytest.approx(1)
    first = cli("plan").out.split("\n")[0]
    assert first.endswith(f"inspect (eddy_current) in year {hotspot['next_action']['year']}.")
    assert cli("plan", "--json").json == result != cli("plan", "--json", "--seed", 1).json


@pytest.mark.slow
def test_node_in_service(cli, shared):
    result = cli("plan", shared("studies/node-in-service.toml"), "--json").json
    curve = result["hotspots"][0]["failure_probability"]
    idle = result["strategies"]["do_nothing"]["expected_cost"]
    np.testing.assert_allclose([idle, curve[0], curve[-1]], [125_541, 3.525e-4, 0.03098], rtol=0.02)
    assert result["sensitivities"]["discount_rate"]["optimal"] < 0


@pytest.mark.slow
def test_report_is_one_offline_page_and_names_stay_text(cli, study, tmp_path):
    name = "<script>alert(1)</script> $x^$"
    text = CHAIN.replace('"flange bolts"', f'"{name}"\n').replace("Bolted flange", name)
    text = text.replace("[repairs.replace]", f'[repairs."{name}"]').replace(
        "years =", f'currency = "{name}"\nyears ='
    )
    assert cli("plan", study(text), "--report", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and page.count("<svg") == 3
    assert not re.search(r"""(src|href)=["'](?!#|data:)""", page)
    assert "If nothing is found" in page and "seed 0" in page and "hotspots.0.chain.start" in page


def test_the_effort_reaches_the_planner(cli, study, monkeypatch):
    def refuse(study, *, effort, **_):
        raise InputError(f"asked for {effort}")

    monkeypatch.setattr("jaxowt.analyses.plan._plan.plan", refuse)
    assert "asked for high" in cli("plan", study(CHAIN), "--effort", "high").err


@pytest.mark.slow
def test_a_stored_policy_answers_after_any_history(cli, study, tmp_path):
    stored = tmp_path / "policy.safetensors"
    planned = cli("plan", study(CHAIN), "--save-policy", stored, "--json").json["hotspots"][0]
    year = planned["next_action"]["year"]

    def ask(today, *records):
        text = CHAIN.replace("years = 20", f"years = 20\nyears_in_service = {today}")
        path = study(text + "".join(RECORD.format(*record) for record in records))
        return cli("next", stored, path, "--json").json["hotspots"][0], path

    assert ask(0)[0] == {
        "name": "flange bolts",
        "next_action": planned["next_action"],
        "on_policy": True,
    }
    after = ask(year, (year, "detection"))[0]
    assert after["on_policy"] and after["next_action"] == {
        "year": year,
        "action": "replace",
        "kind": "repair",
    }
    assert ask(year, (year, "no_detection"))[0]["next_action"]["year"] > year
    off, path = ask(0, (0, "detection"))
    assert not off["on_policy"]
    assert off["next_action"] == cli("plan", path, "--json").json["hotspots"][0]["next_action"]

    other = cli("next", stored, study(CHAIN.replace("20_000", "21_000")))
    assert other.code == 2 and "another study: repairs.replace.cost is 21000.0 here" in other.err
    stored.write_bytes(stored.read_bytes()[:-9])
    short = cli("next", stored, study(CHAIN))
    assert short.code == 2 and "cut short" in short.err


def test_export_writes_a_pomdp_file(cli, study, tmp_path):
    result = cli("export", study(CHAIN), "--out", tmp_path / "c.pomdp", "--json").json
    assert result["states"] == 5 * 20 * 21 // 2 + 1
    assert f"states: {result['states']}\n" in (tmp_path / "c.pomdp").read_text()


@pytest.mark.parametrize(
    ("base", "old", "new", "message"),
    [
        (JOINT, "critical_depth", "critcal_depth", "critcal_depth: unknown key. Did you mean"),
        (JOINT, "cov = 0.2", "cov = -0.2", "scale.cov: found -0.2. Give a value of at least 0"),
        (JOINT, "year = 3", "year = 7", "history.0.year: 7 is after today"),
        (JOINT, 'inspection = "eddy_current"', 'inspection = "eddy"', "mean 'eddy_current'"),
        (JOINT, "format = 1", "format = 2", "format: 2 is newer"),
        (JOINT, "years = 25", "years = 2500", "years: found 2500. Give a value of at most 100"),
        (JOINT, "years = 25", "", "years: missing"),
        (JOINT, "cost = 4_000", "cost = 4,000", "line 14"),
        (JOINT, "cost = 4_000", "cost = nan", "cost: found nan"),
        (JOINT, "x0 = 0.45", "mean = 0.45", "pod.mean: belongs to another model"),
        (JOINT, "mean = 7.5, cov = 0.2", "mean = 7500, cov = 0.02", "certain to have failed"),
        (JOINT, "x0 = 0.45, b = 0.9", "x0 = 1e-12, b = 9", "history.0: the model finds this"),
        (CHAIN, "0.88, 0.12", "0.88, 0.11", "chain.transition.1: the row sums to 0.99"),
        (CHAIN, "[0, 0, 0.8, 0.2, 0]", "[0, 0.8, 0.2, 0]", "chain.transition.2: has 4 entries"),
        ("x", "x", "", "the file is empty"),
        ("x", "x", "\0\1\2", "binary file"),
    ],
    ids=lambda value: value[:20].replace("\0", ""),
)  # fmt: skip
def test_bad_input_names_the_file_the_key_and_the_fix(
    cli, study, tmp_path, base, old, new, message
):
    assert old in base
    outcome = cli("plan", study(base.replace(old, new)), "--report", tmp_path / "r.html")
    assert (outcome.code, outcome.out) == (2, "")
    assert "study.toml: " in outcome.err and message in outcome.err
    assert not (tmp_path / "r.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--force", "8:wield"), "Did you mean 'weld'"),
        (("--force", "2:weld"), "Give one from 6 to 24"),
        (("--force", "weld"), "give YEAR:ACTION"),
        (("--force", "8:weld", "--force", "8:do_nothing"), "forced in that year too"),
        (("--report", "no/such/folder/r.html"), "does not exist"),
        (("missing.toml",), "cannot be read"),
    ],
)
def test_bad_arguments_are_refused(cli, arguments, message):
    outcome = cli("plan", *arguments)
    assert outcome.code == 2 and message in outcome.err


def test_a_report_never_replaces_its_study(cli, study):
    path = study(CHAIN)
    assert cli("plan", path, "--report", path).code == 2 and path.read_text() == CHAIN


@pytest.mark.parametrize("name", example_names())
def test_every_example_is_listed_and_valid(cli, name):
    assert (
        name in cli("example").out
        and cli("example", name).out.strip() == example_text(name).strip()
    )
    assert example_study(name).format == 1


def test_help_and_import_leave_jax_alone():
    code = "import sys, jaxowt.cli as c\ntry: c.main(['-h'])\nfinally: print('jax' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "plan" in done.stdout and done.stdout.endswith("False\n")


@pytest.mark.slow
def test_a_limit_out_of_reach_buys_no_useless_repairs(cli, study):
    text = CHAIN.replace("[0.9, 0.1, 0, 0, 0]", "[0.8, 0.1, 0.05, 0.05, 0]")
    path = study(text.replace("years = 20", "years = 20\nannual_failure_limit = 1e-4"))
    result = cli("plan", path, "--json").json
    assert result["annual_failure_limit"] == {"limit": 1e-4, "kept": False}
    best, idle = (result["strategies"][name] for name in ("optimal", "do_nothing"))
    assert best["peak_risk"] == pytest.approx(0.05 * 0.3, rel=3e-3)  # That of a new joint.
    assert best["expected_cost"] < idle["expected_cost"]
    assert "* exceeds the annual failure limit" in cli("plan", path).out


def test_a_chain_too_safe_to_simulate_says_so(cli, study):
    text = CHAIN.replace("[0.9, 0.1,", "[1, 0,").replace("[0.96, 0.04,", "[0.999999999, 1e-9,")
    assert "The planner's is exact" in cli("plan", study(text)).out


def test_export_never_replaces_a_measurement(cli, study, tmp_path):
    table = study("range,cycles\n8,1000000\n30,20000\n", "h.csv")
    text = JOINT + '[[hotspots.stress.measurements]]\nfile = "h.csv"\nnoise_cov = 0.1\n'
    outcome = cli("export", study(text + "duration = 0.1\nmpa_per_unit = 1"), "--out", table)
    assert outcome.code == 2 and "would be lost" in outcome.err
