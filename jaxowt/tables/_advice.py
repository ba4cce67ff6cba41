"""The reader's messages name flags. For a file that a study names, they must name its keys."""

import re
from collections.abc import Collection

_FLAG = re.compile(
    r"(?<![\w'\"-])--(?:(?P<order>(?:day|month|year)-first)"
    r"|(?P<key>missing|sheet|decimal|encoding|separator|header-line|where|time-column|keep-codes"
    r"|skip-bad-rows)(?: (?P<value>'[^']*'|point\b|comma\b|none\b|(?:cp|gb)\d+|COLUMN=VALUE))?)"
)


def _key(flag: re.Match[str]) -> str:
    return "date_order" if flag["order"] else flag["key"].replace("-", "_")


def _setting(flag: re.Match[str]) -> str:
    value = (flag["order"] or flag["value"] or "").strip("'")
    text = f'["{value}"]' if flag["key"] == "missing" else f'"{value}"'
    return f"{_key(flag)} = {text}" if value else f"the key {_key(flag)}"


def with_study_keys(message: str, keys: Collection[str], table: str) -> str:
    """The message with each flag as one of the `keys` of the study's `table`.

    Advice that no such key can follow is left out.
    """
    for flag in reversed(list(_FLAG.finditer(message))):
        if _key(flag) not in keys:
            before, after = message[: flag.start()], message[flag.end() :]
            start = max(before.rfind(", or "), before.rfind(". "), before.rfind("; "))
            message = before[: max(start, 0)] + re.sub(r"^[^.]*", "", after)
    message, count = _FLAG.subn(_setting, message)
    message = message.replace(". the key", ". The key")
    return f"{message} That goes in the study, in {table}." if count else message
