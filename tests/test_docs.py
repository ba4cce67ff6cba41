"""The manual is true: its Python runs, and its commands, keys, experiments and links exist."""

import re
import runpy
import tomllib
import warnings
from pathlib import Path

import pytest
import typer.main
from pydantic import ValidationError

from jaxowt import files
from jaxowt.cli._app import app
from jaxowt.study._messages import describe
from jaxowt.study.records._hotspot_tables import expand
from jaxowt.study.schema._hotspots import CrackHotspot

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\S*)[^\n]*\n(.*?)^```", re.M | re.S)


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(text, language):
    return [body for kind, body in FENCE.findall(text) if kind == language]


def problems(check):
    return [f"{page.name}: {each}" for page in PAGES for each in check(text_of(page))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(text_of(page), "python")], ids=lambda page: page.name
)
def test_python_blocks_run_in_order_and_show_no_warning(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__docs__"}
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        for hidden in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", hidden)  # As Python does, outside the user's own code.
        warnings.filterwarnings("always", category=DeprecationWarning, module="__docs__")
        for block in blocks(text_of(page), "python"):
            exec(compile(block, page.name, "exec"), namespace)
    assert [f"{each.filename}:{each.lineno}: {each.message}" for each in shown] == []


def command_lines(text):
    """Each command of the shell blocks and of the code spans, as words."""
    lines = [line for block in blocks(text, "sh") for line in block.replace("\\\n", "").split("\n")]
    lines += re.findall(r"`([^`]+)`", FENCE.sub("", text))
    return [part.split() for line in lines for part in re.split("&&| \\| ", line.split(" #")[0])]


def unknown_commands(text):
    root = typer.main.get_command(app)
    for words in command_lines(text):
        if words[:1] == ["jaxowt"]:
            command, rest = root, words[1:]
            while hasattr(command, "commands") and rest and rest[0] in command.commands:
                command, rest = command.commands[rest[0]], rest[1:]
            if hasattr(command, "commands") and rest and re.fullmatch("[a-z]+", rest[0]):
                yield f"{rest[0]} is no command"
            elif not hasattr(command, "commands"):
                known = {
                    flag for each in command.params for flag in each.opts + each.secondary_opts
                }
                for flag in re.findall(r"(?<![\w-])--[a-z][\w-]*", " ".join(rest)):
                    if flag not in known | {"--help"}:
                        yield f"{command.name} has no {flag}"
            if command.name == "example" and words[1] == "example":
                for name in filter(re.compile("[a-z]").match, rest[:1]):
                    if name not in files.example_names():
                        yield f"{name} is no example"
        elif words[:3] == ["python", "-m", "experiments"]:
            for name in filter(re.compile("[a-z]").match, words[3:4]):
                if not (ROOT / "experiments" / f"{name.replace('-', '_')}.py").exists():
                    yield f"{name} is no experiment"


def test_commands_flags_examples_and_experiments_exist():
    assert problems(unknown_commands) == []
    wrong = (
        "`jaxowt plam` `jaxowt plan s.toml --sed 1` `jaxowt example x` `python -m experiments y`"
    )
    assert list(
        unknown_commands(f"```sh\njaxowt sensor fleet a b \\\n --turbin T\n```\n{wrong}")
    ) == [
        "fleet has no --turbin",
        "plam is no command",
        "plan has no --sed",
        "x is no example",
        "y is no experiment",
    ]


def wrong_keys(text):
    """A whole study must be valid. A part of one may lack keys, but has no unknown one."""
    for block in blocks(text, "toml"):
        table = tomllib.loads(block)
        whole = "format" in table and "tables" not in table
        table.pop("tables", None)  # The spreadsheets are not here.
        if table.keys() <= CrackHotspot.model_fields.keys():  # The keys of one hotspot.
            table = {"hotspots": table}
        if "hotspot_defaults" in table:
            table.setdefault("hotspots", [{}])
        if isinstance(table.get("hotspots"), dict):  # As `[hotspots.crack]` on its own.
            table["hotspots"] = [table["hotspots"]]
        try:
            files.Study.model_validate({"format": 1} | expand(table, "study").table)
        except ValidationError as error:
            messages = map(describe, error.errors())
            yield from (each for each in messages if whole or "unknown key" in each)


def test_toml_blocks_are_studies_or_parts_of_one():
    assert problems(wrong_keys) == []
    part, whole = "[hotspots.crack]\ndepht = 1", "format = 1\nyears = 0"
    found = wrong_keys(f"```toml\n{part}\n```\n```toml\n{whole}\n```")
    assert [each.split(":")[0] for each in found] == ["hotspots.0.crack.depht", "years"]


def anchors(page):
    """As GitHub and MyST make them from headings."""
    headings = re.findall(r"^#+ (.+)", FENCE.sub("", text_of(page)), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    prose = re.sub("`[^`]+`", "", FENCE.sub("", text_of(page)))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_reference_shows_the_sections_of_a_docstring():
    markdown = runpy.run_path(str(ROOT / "docs" / "_generate" / "_docstrings.py"))["markdown"]
    sections = [
        ("The speed $v$.", "The speed $v$."),
        (
            "Args:\n    x, **y: In m:\n        far.\n    t: In s.",
            "**Arguments**\n\n- `x`, `**y`: In m: far.\n- `t`: In s.",
        ),
        ("Returns:\n    In m/s.", "**Returns**\n\nIn m/s."),
        ("Example:\n    >>> 1 + 1\n    2", "**Example**\n\n```pycon\n>>> 1 + 1\n2\n```"),
    ]
    docstring, expected = map("\n\n".join, zip(*sections, strict=True))
    assert markdown(docstring) == expected
