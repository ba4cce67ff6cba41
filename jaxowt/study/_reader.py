"""From a TOML file to a validated study, or to a message with the key and the fix."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from jaxowt._errors import InputError, suggest
from jaxowt._io import decode_text, read_bytes
from jaxowt.study.records._hotspot_tables import expand
from jaxowt.study.schema._measurements import measured_files
from jaxowt.study.schema._section import KeyProblem
from jaxowt.study.schema._study import FORMAT, Study

_MOST_PROBLEMS = 8
_EXPECTED = {
    "float_type": "a number, with no quotes or unit",
    "finite_number": "a finite number",
    "int_type": "a whole number, with no quotes or decimal point",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "tuple_type": "a list; a list of tables takes double brackets, as in [[hotspots]]",
    "dict_type": "a table of named tables, as in [repairs.weld]",
    "model_type": "a table of keys",
    "greater_than": "a value above {gt:g}",
    "greater_than_equal": "a value of at least {ge:g}",
    "less_than": "a value below {lt:g}",
    "less_than_equal": "a value of at most {le:g}",
    "too_long": "at most {max_length} entries",
    "too_short": "at least {min_length} entries",
    "string_too_long": "at most {max_length} characters",
    "string_too_short": "some text",
}


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read and validate a study file. Raises `InputError` with the key and the fix."""
    source = os.fspath(path)
    return parse_study(decode_text(read_bytes(path, limit=16 << 20), source), source=source)


def parse_study(text: str, *, source: str = "study") -> Study:
    """Validate the TOML text of a study. Messages call it `source`."""
    table = _parse_toml(text, source)
    if not table:
        raise InputError(f"{source}: the file is empty. `jaxowt example joint` prints a study.")
    version = table.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{source}: format: {version} is newer than this release reads ({FORMAT}). "
            "Upgrade jaxowt."
        )
    if type(version) is not int or version < 1:
        found = "missing" if version is None else f"{_show(version)} is not a format version"
        raise InputError(f"{source}: format: {found}. Begin the study with format = {FORMAT}.")
    found = expand(table, source)
    try:
        study = Study.model_validate(found.table, context={"source": source})
        files = (*found.files, *measured_files(study.hotspots))
        read = {"table_notes": tuple(found.notes), "table_files": files}
        return study.model_copy(update={"source": source, **read})
    except ValidationError as error:
        problems = found.messages(map(describe, error.errors()))
        if len(problems) > _MOST_PROBLEMS:
            problems[_MOST_PROBLEMS:] = [f"... and {len(problems) - _MOST_PROBLEMS} more."]
        raise InputError("\n".join(problems)) from None


def _parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        fix = "Correct the TOML; `jaxowt example joint` prints a valid study."
        if re.search("[“”‘’−–\u00a0]", line):
            fix = "Replace typographic quotes, dashes and spaces by plain ones."
        elif re.search(r"\d,\d", line):
            fix = "Write numbers with a decimal point and no commas, as in 12_000.5."
        quoted = f" in {_show(line)}" if line else ""
        raise InputError(f"{source}: not valid TOML: {error}{quoted}. {fix}") from None


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else f"a list of {len(value)}"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def describe(problem: Mapping[str, Any]) -> str:
    """One of pydantic's errors as `key: what is wrong. The fix.`"""
    key, kind, context = problem["loc"], problem["type"], problem.get("ctx", {})
    given = _show(problem["input"])
    if kind == "value_error":
        cause = context["error"]
        key, message = key + (cause.key if isinstance(cause, KeyProblem) else ()), str(cause)
    elif kind == "missing":
        message = "missing. Add this key."
    elif kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        message = f"{given} is not known. {suggest(str(problem['input']), choices)}"
    elif kind in _EXPECTED:
        message = f"found {given}. Give {_EXPECTED[kind].format(**context)}."
    else:
        message = f"found {given}. {problem['msg']}."
    return f"{'.'.join(map(str, key))}: {message}" if key else message
