"""The manual's names are real, and the benchmark command accounts for every comparison."""

import re
import subprocess
import tomllib
from pathlib import Path

import pytest

from experiments import Failed, benchmarks

ROOT = Path(__file__).parents[1]


def test_the_validation_page_names_real_code_and_experiments():
    text = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    rows = [line.split("|") for line in text.split("\n") if re.match(r"\|.*\.py`", line)]
    paths = [f"jaxowt/{name}" for row in rows for name in re.findall("`(.+?)`", row[2])]
    names = [name.replace("-", "_") for row in rows for name in re.findall("`(.+?)`", row[3])]
    assert paths and names
    paths += [f"experiments/{name}.py" for name in names]
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_benchmark_is_an_experiment():
    known = {path.stem.replace("_", "-") for path in (ROOT / "experiments").glob("[!_]*.py")}
    assert {"reliability-speed", "cost-scale", "plan-command"} < set(benchmarks.names()) <= known


def test_benchmarks_name_the_device_and_report_a_skip_and_a_failure(monkeypatch, tmp_path):
    monkeypatch.setenv("JAXOWT_SHARED", str(tmp_path))  # Empty, so `plan-command` lacks its study.
    with pytest.raises(Failed, match="no-such") as stop:
        benchmarks.run(True, ["no-such", "plan-command"])
    device, failed, skipped = stop.value.rows
    assert device.ours >= 1 and re.match(r"\w+: .*JAX \d", device.note)
    assert failed.note.startswith("failed: ") and "no experiment 'no-such'" in failed.note
    assert skipped.note.startswith("skipped: ")


def test_benchmarks_read_a_result_after_a_peers_chatter(monkeypatch):
    result = 'banner\n{\n  "rows": [{"name": "a", "ours": 1, "reference": 2, "unit": "s"}]\n}'
    monkeypatch.setattr(benchmarks, "_device", lambda: None)
    monkeypatch.setattr(
        benchmarks, "_python", lambda *_: subprocess.CompletedProcess([], 0, result)
    )
    assert benchmarks.run(True, ["peer"])[1][:4] == ("peer: a", 1, 2, "s")


def test_the_architecture_page_names_real_code_and_the_true_layers():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:jaxowt|tests)/[\w/.]+)`", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
    rows = re.findall(r"^\| .* \| `(jaxowt/\S+)` \| (.*) \|$", text, re.M)
    for path, names in rows:
        source = (ROOT / path).read_text(encoding="utf-8")
        for name in re.findall(r"`(\w+)`", names):
            assert re.search(rf"^(def|class) {name}\b", source, re.M), (path, name)
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    layers = [
        name.strip("()") for name in settings["tool"]["importlinter"]["contracts"][0]["layers"]
    ]
    folders = [name for name in reversed(layers) if not name.startswith("_")]
    assert rows and re.findall(r"^\| `(\w+)` \|", text, re.M) == folders


def test_every_folder_says_what_it_holds_and_holds_little():
    for folder in {path.parent for path in (ROOT / "jaxowt").rglob("*.py")}:
        assert (folder / "__init__.py").read_text(encoding="utf-8").startswith('"""'), folder
        assert len(list(folder.glob("_[!_]*.py"))) <= 20, folder
