import re

import numpy as np
import pytest

from experiments.monitoring_value import compare, study_text
from jaxowt import InputError, value
from jaxowt.files import example_text, parse_study

STUDY = study_text(in_service=True, years=7, scale=12.0)
SYSTEMS = """
[monitoring."<b>gauge"]
year = 8
installed = 6
noise_cov = 0.1
cost = 500
yearly_cost = { dist = "lognormal", mean = 100, cov = 0.5 }

[monitoring.half]
year = 8
noise_cov = 0.1
hotspots = ["twin"]

[monitoring.sharp]
year = 5
noise_cov = 0.001
cost = 1e6

[monitoring.blind]
year = 5
noise_cov = 1e6

[monitoring.late]
year = 12
noise_cov = 0.1
"""


def mean_and_error(values):
    return values.mean(), values.std(ddof=1) / len(values) ** 0.5


@pytest.mark.slow
def test_costs_and_values_agree_with_a_plain_simulation():
    ours, plain = compare(STUDY, 300_000, ((0, 0.0), (2, 0.15)))
    pairs = [(ours[:, 0], plain[0])]
    pairs += [(ours[:, 0] - ours[:, case], plain[0] - plain[case]) for case in (1, 2)]
    for own, reference in pairs:
        (mean, error), (expected, spread) = mean_and_error(own), mean_and_error(reference)
        assert abs(mean - expected) < 3 * np.hypot(error, spread) < 0.25 * mean


@pytest.mark.slow
def test_the_command_values_each_system_between_zero_and_perfect_information(cli, tmp_path):
    twin = STUDY[STUDY.index("[[hotspots]]") :].replace('"weld"', '"twin"', 1)
    path, page = tmp_path / "study.toml", tmp_path / "value.html"
    path.write_text((STUDY + twin + SYSTEMS).replace(', renews = "crack"', ""))
    result = cli("value", path, "--json", "--report", page).json
    systems, perfect = {s["name"]: s for s in result["monitoring"]}, result["perfect_information"]
    blind = result["without_monitoring"]["expected_cost"]

    for each in (*systems.values(), *result["sweep"]):
        assert -3 * each["value_error"] <= each["value"] <= 1.005 * perfect["value"]
        assert each["value"] == pytest.approx(blind - each["expected_cost"], abs=1e-6 * blind)
        assert each["planner_cost"] == pytest.approx(each["expected_cost"], rel=0.03)
    assert systems["sharp"]["value"] == pytest.approx(perfect["value"], rel=0.005)
    assert abs(systems["blind"]["value"]) < 1e-3 * blind < perfect["value"]
    assert systems["late"]["value"] == 0
    grid = np.reshape([each["value"] for each in result["sweep"]], (-1, 4))
    assert np.all(np.diff(grid[:3], axis=0) < 0) and np.all(np.diff(grid[:3], axis=1) < 0)

    gauge = systems["<b>gauge"]
    assert systems["half"]["value"] == pytest.approx(gauge["value"] / 2)
    price = 500 / 1.04 + 100 / 1.04**2 + 100 / 1.04**3
    assert gauge["value"] - gauge["net_value"] == pytest.approx(price, rel=1e-5)
    readings = gauge["hotspots"][0]["readings"]
    assert sum(band["probability"] for band in readings) == pytest.approx(1, abs=1e-4)
    assert not readings[0]["actions"] and any(band["actions"] for band in readings)
    assert result["buy"] == "<b>gauge"
    assert 'renews = "crack"' in result["warnings"][0]
    assert "&lt;b&gt;gauge" in page.read_text() and "<b>" not in page.read_text()


@pytest.mark.slow
def test_the_summary_advises_against_a_system_that_costs_more_than_it_saves(cli, tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(STUDY + "[monitoring.dear]\nyear = 6\nnoise_cov = 0.1\ncost = 1e6")
    lines = cli("value", path, "--no-sweep").out.splitlines()
    assert lines[0].startswith("Do not monitor: dear saves")
    assert any(line.startswith("below") and line.endswith("do nothing") for line in lines)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("year = 6", "year = 2", "strain_gauges.year: 2 is before today"),
        ("year = 6", "year = 31", "31 is after the service life"),
        ("year = 6", "year = 2031", "2031 is a calendar year"),
        ("year = 6", "year = 6\ninstalled = 7", "installed: 7 is after the reading"),
        ("noise_cov = 0.25", "noise = 0.25", "noise_cov"),
        ("cost = 1_500", "cost = -1", "scada_model.cost: -1 is negative"),
        ('"stress.scale"', '"stress.shape"', "'stress.shape' is not known"),
        ('# hotspots = ["Girth weld"]', 'hotspots = ["Girth"]', "no hotspot 'Girth'"),
    ],
)
def test_bad_systems_are_refused_with_their_key(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_study(example_text("monitoring").replace(old, new))


def test_a_structure_is_refused_rather_than_ignored():
    text = (
        example_text("monitoring") + '[structure_defaults]\nfailure = "series"\nfailure_cost = 1e7'
    )
    with pytest.raises(InputError, match="structure_defaults: `value` takes each hotspot alone"):
        value(parse_study(text))
