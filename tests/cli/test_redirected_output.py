"""What a command prints to be read back survives every console's encoding."""

import json
import tomllib

import pytest

from jaxowt import files
from jaxowt.cli import _example
from jaxowt.report._json import to_json
from jaxowt.study._examples import example_names


@pytest.mark.parametrize("name", example_names())
def test_an_example_is_printed_in_ascii_and_means_the_same(cli, name):
    printed = cli("example", name).out
    assert printed.isascii() and tomllib.loads(printed) == tomllib.loads(files.example_text(name))


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "utf-8-sig", "utf-16"])
def test_a_saved_example_reads_back(cli, tmp_path, encoding):
    path = tmp_path / "s.toml"
    path.write_text(cli("example", "fracture").out, encoding=encoding, newline="\r\n")
    assert files.read_study(path).model_dump() == files.example_study("fracture").model_dump()


def test_other_characters_are_escaped(cli, monkeypatch):
    monkeypatch.setattr(_example, "example_text", lambda name: 'name = "Ærø √"  # °C')
    for printed, read in ((cli("example", "x").out, tomllib), (to_json({"name": "Ærø √"}), json)):
        assert printed.isascii() and read.loads(printed)["name"] == "Ærø √"
