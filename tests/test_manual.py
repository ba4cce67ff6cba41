"""The manual's names are real, and the benchmark command accounts for every comparison."""

import re
import subprocess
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
