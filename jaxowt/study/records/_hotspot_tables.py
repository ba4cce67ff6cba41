"""Shared defaults and spreadsheets, written out as the hotspots and structures of a study.

This runs before validation, so a row is checked exactly as a table in the study would be.
"""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

from jaxowt._errors import InputError, suggest

_SHEETS = ("hotspots", "records", "structures")
_RIVALS = {"mean": "median", "median": "mean", "cov": "std", "std": "cov"}


def merged(defaults: Any, own: Any) -> Any:
    """`own` with what it leaves out taken from `defaults`."""
    if not (isinstance(defaults, dict) and isinstance(own, dict)):
        return own
    if any(
        key in own and own[key] != defaults.get(key, own[key]) for key in ("failure", "dist")
    ) or ("low" in own and "low" not in defaults):
        # Another kind of thing: the keys of the default one would not fit it.
        defaults = {key: value for key, value in defaults.items() if key == "failure_cost"}
    kept = {key: value for key, value in defaults.items() if _RIVALS.get(key) not in own}
    return kept | {key: merged(defaults.get(key), value) for key, value in own.items()}


def _holds(table: Any, path: list[str]) -> bool:
    for key in path:
        if not isinstance(table, dict) or key not in table:
            return False
        table = table[key]
    return True


@dataclasses.dataclass
class Expanded:
    """A study's table, and where each part that was not written in it came from."""

    table: dict[str, Any]
    source: str
    notes: list[str] = dataclasses.field(default_factory=list)
    files: list[str] = dataclasses.field(default_factory=list)
    rows: dict[str, str] = dataclasses.field(default_factory=dict)  # By key, as `hotspots.3`.
    own: list[Any] = dataclasses.field(default_factory=list)  # Each hotspot before its defaults.
    defaults: dict[str, Any] = dataclasses.field(default_factory=dict)

    def messages(self, problems: Iterable[str]) -> list[str]:
        """Each `key: problem` with its file and, from a spreadsheet, its row. None is repeated."""
        return list(dict.fromkeys(map(self._placed, problems)))

    def _placed(self, problem: str) -> str:
        key, _, text = problem.partition(": ")
        path = key.split(".")
        if len(path) > 2 and path[0] == "hotspots" and _holds(self.defaults, path[2:]):
            inherited = path[2] != "history" and not _holds(self.own[int(path[1])], path[2:])
            if inherited:
                return f"{self.source}: hotspot_defaults.{'.'.join(path[2:])}: {text}"
        for length in range(len(path), 1, -1):
            if place := self.rows.get(".".join(path[:length])):
                return ": ".join(filter(None, [place, ".".join(path[length:]), text]))
        return f"{self.source}: {problem}"


def _rows(found: Expanded, sheets: dict, kind: str, defaults: Any) -> Iterator[tuple[str, dict]]:
    if kind in sheets:
        from jaxowt.study.records._rows import read_rows  # Polars is slow to import.

        sheet = read_rows(sheets[kind], kind, defaults, found.source, found.table.get("currency"))
        found.notes += sheet.notes
        found.files.append(sheet.path)
        yield from sheet.rows


def _table(found: Expanded, key: str, kind: type, *, keep: bool = True) -> Any:
    value = found.table.get(key, kind()) if keep else found.table.pop(key, kind())
    if not isinstance(value, kind):
        shape = f"a table, as in [{key}]" if kind is dict else f"a list, as in [[{key}]]"
        raise InputError(f"{found.source}: {key}: give {shape}.")
    return value


def expand(table: dict[str, Any], source: str) -> Expanded:
    """`table` with `[tables]` read in, and with `[hotspot_defaults]` filled into each hotspot."""
    found = Expanded(dict(table), source)
    if not table.keys() & {"tables", "hotspot_defaults", "structure_defaults", "structures"}:
        return found
    sheets = _table(found, "tables", dict, keep=False)
    for key in sheets.keys() - _SHEETS:
        raise InputError(f"{source}: tables.{key}: unknown key. {suggest(key, _SHEETS)}")
    found.defaults = _table(found, "hotspot_defaults", dict, keep=False)

    rule, structures = (
        found.table.get("structure_defaults"),
        dict(_table(found, "structures", dict)),
    )
    for place, row in _rows(found, sheets, "structures", rule):
        if (name := row.pop("name")) in structures:
            raise InputError(f"{place}: name: '{name}' is used twice. Keep one of the two.")
        structures[name], found.rows[f"structures.{name}"] = row, place
    found.table["structures"] = {name: merged(rule, own) for name, own in structures.items()}

    found.own = list(_table(found, "hotspots", list))
    for place, row in _rows(found, sheets, "hotspots", found.defaults):
        found.rows[f"hotspots.{len(found.own)}"] = place
        found.own.append(row)
    hotspots = found.table["hotspots"] = [merged(found.defaults, own) for own in found.own]
    numbers = {}
    for index, hotspot in enumerate(hotspots):
        if isinstance(hotspot, dict):
            numbers.setdefault(str(hotspot.get("name")), index)
            own = found.table["structures"].get(str(hotspot.get("structure")), rule)
            if _holds(own, ["failure"]):
                hotspot.setdefault("failure_cost", 0.0)  # The structure's failure has the cost.

    for place, row in _rows(found, sheets, "records", None):
        if (name := row.pop("hotspot")) not in numbers:
            raise InputError(f"{place}: hotspot: '{name}' is not known. {suggest(name, numbers)}")
        for key in row.keys() & {"inspection", "repair"}:  # People type ACFM for acfm.
            known = _table(found, f"{key}s", dict)
            alike = [each for each in known if each.casefold() == row[key].casefold()]
            row[key] = alike[0] if len(alike) == 1 else row[key]
        hotspot = hotspots[numbers[name]]
        if isinstance(history := hotspot.get("history", []), list):
            if row in history:  # As when a campaign's rows are pasted in twice.
                found.notes.append(
                    f"{place} repeats an earlier record of '{name}', and both count. "
                    "Remove it unless the work was done twice."
                )
            found.rows[f"hotspots.{numbers[name]}.history.{len(history)}"] = place
            hotspot["history"] = [*history, row]
    return found
