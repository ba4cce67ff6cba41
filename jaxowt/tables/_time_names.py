"""What a column's name and unit say about time."""

import re

from jaxowt.tables._names import folded, split_unit

PARTS = {
    "year": "year yy yyyy yr jahr",
    "month": "month mm mo mon monat",
    "day": "day dd dy tag",
    "day of year": "doy dayofyear",
    "hour": "hour hh hr stunde",
    "minute": "minute mm min mn mi",
    "second": "second ss sec",
}
SECONDS: dict[str, float] = {
    word: factor
    for factor, words in {
        1e-9: "ns",
        1e-6: "us μs usec microseconds",
        1e-3: "ms msec millis milliseconds",
        1.0: "s sec secs second seconds sek",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86_400.0: "d day days",
    }.items()
    for word in words.split()
}
"""The seconds in each unit."""

_TIME = r"(?:time|zeit|temps|tid|tijd|tiempo)"
_ELAPSED = re.compile(
    r"(elapsed|rel(ative)?|sim(ulation)?|test|meas(urement)?|mess|sample|log)?"
    rf"(t|{_TIME}|elapsed)(stamp|elapsed|(since|from)start)?|seconds|secs"
)
_TIME_CHANNEL = re.compile(rf"(?i){_TIME}[\s_]*(\d|[-–:.]|ch)")  # Time 1 - default sample rate
_LEAD = re.compile(r"(forecast|fcst|fc?)?(lead(time)?|step|horizon|tau)|(forecast|fcst|fc?)h(ou)?r")
_CLOCK = re.compile(
    rf"(valid|issue|init|run|obs|local|utc|uhr)?({_TIME}|hour|hr|hourminute|hh?mm(ss)?)(utc|z|gmt)?"
)
STAMP_NAME = re.compile(
    r"date|datum|stamp|epoch|unix|yyyymmdd|^(utc|valid|excel|serial)?(time|zeit|ts)(utc)?$|^valid$"
)
_VALID = re.compile(r"valid|target|gültig")
_ISSUED = re.compile(
    r"issu|init|ref(erence)?(time|date|$)|^base|analysis|creat|updat|publish|generat|retriev|origin"
    r"|download|export|cycle|^(model|forecast)?(run|made)|asof|ausgabe|ausgegeben"
)


def bare(name: str) -> str:
    return folded(split_unit(name)[0]).lstrip("#")


def _with_unit(name: str, unit: str | None) -> tuple[str, str]:
    """The name without a unit of time, and the unit wherever it is written; empty if none."""
    stem, unit = split_unit(name)[0], folded(unit or split_unit(name)[1] or "")
    suffix = re.fullmatch(r"(.+?)(?: in |[_ /,]+|(?<=[a-z])(?=[A-Z]))([^\W_]+)", stem)
    if suffix and folded(suffix[2]) in SECONDS:
        return suffix[1], unit or folded(suffix[2])
    return stem, unit or ("s" if folded(stem) in ("seconds", "secs") else "")


def time_unit(name: str, unit: str | None) -> str:
    """Whatever unit a column of times states, folded; empty if none."""
    return _with_unit(name, unit)[1]


def is_elapsed(name: str) -> bool:
    stem = _with_unit(name, None)[0]
    return stem != "T" and bool(_ELAPSED.fullmatch(folded(stem)))  # T is a temperature or a period.


def is_time_channel(name: str) -> bool:
    return bool(_TIME_CHANNEL.match(name))


def is_lead(name: str) -> bool:
    """Whether the column counts from a forecast's issue."""
    return any(map(_LEAD.fullmatch, (bare(name), folded(_with_unit(name, None)[0]))))


def may_be_clock(name: str) -> bool:
    return bool(_CLOCK.fullmatch(bare(name)))


def validity(name: str) -> int:
    """1 for a forecast's valid time, -1 for the time of its issue, else 0."""
    return 1 if _VALID.search(bare(name)) else -1 if _ISSUED.search(bare(name)) else 0


def counts_minutes(name: str, unit: str | None) -> bool:
    """Whether the header says that 01:30 is a minute and a half."""
    form = r"(?i)(?<![a-z:])(mm?|min(ute)?s?)[:_](ss?|sec(ond)?s?)(?![a-z])"
    return bool(re.search(form, text := f"{name} {unit or ''}")) and not re.search("(?i)hh", text)


def may_give_time(name: str) -> bool:
    """Whether a numeric column of this name is worth keeping for the time axis."""
    in_parts = any(bare(name) in words.split() for words in PARTS.values())
    tests = (is_elapsed, is_time_channel, is_lead, may_be_clock)
    return in_parts or bool(STAMP_NAME.search(bare(name))) or any(test(name) for test in tests)
