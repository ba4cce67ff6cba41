"""A table of blade inspections: `blade`, `month`, `state`, and optionally `repaired`."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxowt._errors import InputError
from jaxowt.operations.blades._fit import MOST_GAP, BladeRecords
from jaxowt.study.records._sheet import read_typed
from jaxowt.tables import Table, TableOptions, read_table
from jaxowt.tables.quantities._quantity import read_answers
from jaxowt.tables.quantities._units import DURATION


class RecordsFile(NamedTuple):
    records: BladeRecords
    rows: int
    blades: int
    notes: tuple[str, ...]


def _whole(table: Table, name: str, least: int, most: int, meaning: str) -> list[int]:
    values = table.numbers(name, complete=True)
    if name == "month" and (years := DURATION.factor(table.column(name).unit or "")):
        values = np.round(values * 12 * years, 6)
    if (wrong := (values != np.round(values)) | (values < least) | (values > most)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.place(row)}: {name} is {values[row]:g}. "
            f"Give a whole number from {least} to {most}: {meaning}."
        )
    return values.astype(int).tolist()


def read_blade_records(
    path: str | Path, detection: Sequence[float], options: TableOptions | None = None
) -> RecordsFile:
    """Each blade's records, cut into lives at its repairs and failures.

    Records that the chain and the inspection's `detection` rule out are refused.
    """
    options, failed = options or TableOptions(), len(detection)
    table, written, notes = read_typed(Path(path), options, read_table(path, options), None)
    months = _whole(table, "month", 1, MOST_GAP, "the months since the blade entered service")
    states = _whole(table, "state", 0, failed, f"0 for nothing found, {failed} for a failure")
    repaired, blades = [False] * table.rows, defaultdict[tuple[str, str], list[int]](list)
    if "repaired" in table:
        repaired = read_answers(written, "repaired", empty=False)
    turbines = written.texts("turbine") if "turbine" in table else [""] * table.rows
    for row, name in enumerate(written.texts("blade")):
        if not name.strip():
            raise InputError(f"{table.place(row)}: the blade has no name. Give one in every row.")
        blades[turbines[row].strip(), name.strip()].append(row)

    lives: list[list[tuple[int, int]]] = []
    for rows in blades.values():
        life, last, possible = [], 0, {0}
        for row in sorted(rows, key=lambda row: months[row]):
            gap, state = months[row] - last, states[row]
            if not gap:
                raise InputError(
                    f"{table.place(row)}: a second record of this blade in month {last}. Keep one, "
                    "or tell the blades apart with a column named turbine."
                )
            reach = set(range(min(possible), min(max(possible) + gap, failed) + 1))
            chances = [*detection, 1.0]
            possible = {
                s for s in reach if (s == state and chances[s] > 0 if state else chances[s] < 1)
            }
            if not possible:
                raise InputError(
                    f"{table.place(row)}: state {state} cannot follow the blade's other records. "
                    "Damage never heals, grows one state a month at most, and is found as "
                    "blades.detection says. Correct the row, or mark a repair in a column repaired."
                )
            life.append((gap, state))
            last = months[row]
            if repaired[row] or state == failed:
                lives.append(life)
                life, possible = [], {0}
        lives += [life] if life else []

    padded = np.zeros((2, len(lives), max(map(len, lives))), int)
    for index, life in enumerate(lives):
        padded[:, index, : len(life)] = np.transpose(life)
    said = tuple(f"{table.source}: {note}" for note in notes)
    return RecordsFile(BladeRecords(*map(jnp.asarray, padded)), table.rows, len(blades), said)
