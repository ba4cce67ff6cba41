"""Damaged studies, tables and stored files under a cap on memory and time: results or refusals."""

from experiments import Failed, Row
from experiments._fuzz import CASE_SECONDS, fuzz

CASES = {
    "study": 5000,
    "learned costs": 1000,
    "table": 3000,
    "gauge record": 1000,
    "solver results": 1000,
    "NetCDF": 1000,
    "policy": 1000,
    "sensor": 500,
    "histogram sensor": 500,
    "policy of agents": 200,
    "training checkpoint": 200,
    "Monte Carlo checkpoint": 500,
}


def run(quick: bool) -> list[Row]:
    result = fuzz({name: count // 10 if quick else count for name, count in CASES.items()}, seed=1)
    rows = []
    for name, tally in result.items():
        note = "; ".join(
            [f"{tally['read']} read, {tally['refused']} refused", *tally["faults"][:3]]
        )
        rows.append(Row(f"{name}: faults", len(tally["faults"]), 0, "", note=note))
    slowest = max(tally["slowest"] for tally in result.values())
    rows.append(Row("slowest file", slowest, CASE_SECONDS, "CPU s", note="reference: the cap"))
    if faulty := [name for name, tally in result.items() if tally["faults"]]:
        raise Failed(", ".join(faulty), rows)
    return rows
