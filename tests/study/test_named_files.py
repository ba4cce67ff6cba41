"""Validation reads no file. Loading is a stage of its own, and no analysis goes without it."""

import tomllib

import pytest

import jaxowt
from jaxowt import InputError, files
from jaxowt.study.build._pricing import price
from jaxowt.study.records._named_files import load_files

MEASURED = '[[hotspots.stress.measurements]]\nfile = "{}"\nnoise_cov = 0.1\nduration = 2\n'
STUDY = 'learned_costs = "l.toml"\n' + files.example_text("joint") + MEASURED.format("h.csv")
LEARNED = """format = 1
currency = "EUR"
invoices = 5
correlation = [[1.0]]
inputs = [{key = "vessels.ctv.shift_cost", started_from = "", mean = 9000, cov = 0.3}]
"""


@pytest.fixture
def unread(tmp_path, monkeypatch):
    """A study that was validated in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return files.Study.model_validate(tomllib.loads(STUDY))


@pytest.fixture
def written(unread, tmp_path):
    (tmp_path / "h.csv").write_text("range,unit,cycles\n20,MPa,2e7\n")
    (tmp_path / "l.toml").write_text(LEARNED)


def test_loading_later_gives_what_the_reader_gives(unread, written):
    loaded = load_files(unread)
    assert loaded == files.parse_study(STUDY) and load_files(loaded) is loaded
    [measurement] = loaded.hotspots[0].stress.measurements
    assert measurement.histogram.cycles == (2e7,) and loaded.table_files == ("h.csv",)
    assert files.cost_model(unread).inputs["vessels.ctv.shift_cost"].mean == pytest.approx(9000)


def test_a_dump_is_a_study_again(unread, written):
    for study in (unread, load_files(unread)):
        again = files.Study.model_validate(study.model_dump(exclude_defaults=True))
        assert load_files(again) == load_files(study)


def test_what_was_not_loaded_is_not_taken_for_absent(unread):
    with pytest.raises(InputError, match=r"h\.csv has not been loaded"):
        _ = unread.hotspots[0].stress.measurements[0].histogram
    with pytest.raises(InputError, match=r"l\.toml have not been loaded"):
        price(unread, "weld_repair", "ctv", "below_water")


@pytest.mark.parametrize(
    "name", ["plan", "value", "cost", "chain_problem", "system_problem", "next_actions"]
)
def test_every_analysis_loads_the_files(unread, name):
    stored = [files.StoredPolicy((), {}, 0)] * (name == "next_actions")
    with pytest.raises(InputError) as error:
        getattr(jaxowt, name)(unread, *stored)
    costs, measurement = str(error.value).split("\n")
    assert costs.startswith("study: learned_costs: l.toml: cannot be read")
    assert measurement.startswith("study: hotspots.0.stress.measurements.0.file: h.csv")


def test_a_wrong_key_of_learned_costs_is_named(written, tmp_path):
    (tmp_path / "l.toml").write_text(LEARNED.replace("0.3", "-1"))
    with pytest.raises(InputError, match=r"^study: learned_costs.inputs.0.cov: found -1"):
        files.parse_study(STUDY)


def test_a_file_that_the_defaults_name_is_loaded_too(tmp_path):
    default = MEASURED.replace("hotspots", "hotspot_defaults").format("no.csv")
    with pytest.raises(InputError, match=r"stress\.measurements\.0\.file: .*no\.csv"):
        files.parse_study(files.example_text("joint") + default, source=str(tmp_path / "s.toml"))
