"""What is wrong with a study, in words that name the key and the fix."""

import re
from collections.abc import Mapping
from typing import Any

from jaxowt._errors import InputError, suggest
from jaxowt.study.schema._section import KeyProblem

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


def show(value: Any) -> str:
    """A value of a study, short enough for a message."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else f"a list of {len(value)}"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def describe(problem: Mapping[str, Any]) -> str:
    """One of pydantic's errors as `key: what is wrong. The fix.`"""
    key, kind, context = problem["loc"], problem["type"], problem.get("ctx", {})
    given = show(problem["input"])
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


def refusal(problems: list[str]) -> InputError:
    """One error with a line for each of the first few problems."""
    more = len(problems) - _MOST_PROBLEMS
    lines = problems[:_MOST_PROBLEMS] + [f"... and {more} more."] * (more > 0)
    return InputError("\n".join(lines))
