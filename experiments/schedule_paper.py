"""Haensch et al.'s blade example: its figures, tables and Figures 7 to 9 beside ours."""

import jax
import numpy as np
from scipy.optimize import brentq

from experiments import Row
from jaxowt.operations import (
    DefectCosts,
    decision_weights,
    defect_chain,
    economic_prospect,
    fit_defects,
    simulate_defects,
)
from jaxowt.probability._estimate import from_replicates

RATES = np.array([0.456, 0.01, 0.001])
PRINTED = np.array(
    [[0.945, 0.053, 0.001, 0], [0, 0.997, 0.001, 0.001], [0, 0, 0.999, 0.001], [0, 0, 0, 1]]
)
RESCALED = PRINTED / PRINTED.sum(1, keepdims=True)
HOURS = np.array([9, 21, 288])  # Table 4, like the technicians and materials below.
HOURLY_DOWNTIME = 6100 * 0.02 * 0.487
DETECTION_DAYS = 5.0
"""Not in the text. Figure 9's shares of 20% and 70% and 18.5 sound days a cycle imply about 5."""
LEVELS = ("minor repair", "major repair", "replacement")


def _costs() -> DefectCosts:
    return DefectCosts(
        days=HOURS / 24,
        vessel=[2561.46, 38421.90, 220_000],  # Tables 1 and 2.
        personnel=np.array([2.1, 3.3, 21]) * 29.70 * 24,
        materials=[189, 1665, 99_900],
        downtime=24 * HOURLY_DOWNTIME,
    )


def _year(transition: np.ndarray) -> np.ndarray:
    return np.linalg.matrix_power(np.asarray(transition, float), 365)[0]


def _chain_rows(refitted: np.ndarray) -> list[Row]:
    rows = [
        Row("downtime", HOURLY_DOWNTIME, 59.41, "USD an hour"),
        Row("printed matrix: sum of row 0", PRINTED[0].sum(), 1, "", note="three decimals"),
    ]
    for name, matrix, note in (
        ("printed", PRINTED, "loses 0.1% a day"),
        ("printed, rows rescaled", RESCALED, "53 defects in 1,000 days are 19 a year, not 0.456"),
        ("refitted", refitted, "the stated conditions"),
    ):
        for level, ours, rate in zip(LEVELS, _year(matrix)[1:], RATES, strict=True):
            rows.append(Row(f"{name}: {level} after a year", ours, -np.expm1(-rate), "", note=note))
            note = ""

    def unrounded(p: float) -> np.ndarray:
        rows = [[0.947 - p, 0.053, p, 0], [0, 1 - 2 * p, p, p], [0, 0, 1 - p, p], [0, 0, 0, 1]]
        return _year(np.array(rows))

    p = brentq(lambda p: unrounded(p)[1] - 0.366, 5e-4, 1.5e-3)
    note = "rounds to the printed entry: that fit met the first condition, by draining level 1"
    rows.append(Row("p12 = p13 that gives 0.366 with p01 = 0.053", p, 0.001, "a day", note=note))
    for start, end in ((0, 1), (1, 2), (1, 3)):
        rows.append(
            Row(f"refitted p{start}{end}", refitted[start, end], PRINTED[start, end], "a day")
        )
    return rows


def _figure_7(refitted: np.ndarray) -> list[Row]:
    costs, days = _costs(), np.arange(1, 2001)
    rows = [
        Row(f"Eq 9 on Tables 2 and 4: {level}", float(cost), None, "USD")
        for level, cost in zip(LEVELS, costs(0)[1:], strict=True)
    ]

    @jax.jit
    def curve(matrix: jax.Array, gamma: float) -> jax.Array:
        chain = defect_chain(matrix)
        return jax.vmap(lambda day: economic_prospect(chain, costs, 1, day, gamma))(days)

    for name, matrix in (("rescaled", RESCALED), ("refitted", refitted)):
        curves = {gamma: np.asarray(curve(matrix, gamma)) for gamma in (0.01, 0.7)}
        for gamma, values in curves.items():
            label = f"Figure 7, {name}, γ = {gamma}"
            rows.append(
                Row(f"{label}: days of rise in 30", np.sum(np.diff(values[:31]) > 0), 30, "")
            )
            rows.append(Row(f"{label}: day 10", values[9], None, "USD"))
        if name == "rescaled":
            crossing = days[np.argmax(curves[0.7] > curves[0.01])]
            note = "Prelec curves meet at 1/e, which a replacement's chance reaches only this late"
            rows.append(Row("Figure 7, rescaled: the curves cross", crossing, 10, "day", note=note))
    onset = np.ceil(np.log(1 - 1 / np.e) / np.log(RESCALED[0, 0]))
    note = "the only chance near 1/e at that time; the paper's curves may start from level 0"
    rows.append(
        Row("Figure 7: a sound blade's chance of a defect is 1/e", onset, 10, "day", note=note)
    )
    chances = np.linalg.matrix_power(RESCALED, 10)[1, :0:-1]
    note = "the text expects equal weights; Eq 3 gives nearly all to the best and the worst"
    middle = float(decision_weights(chances, 0.01)[1])
    return [
        *rows,
        Row("Figure 7, γ = 0.01: weight of the middle outcome", middle, 1 / 3, "", note=note),
    ]


def _fleet(name: str, matrix: np.ndarray, workday: int, turbines: int, note: str) -> list[Row]:
    chain, days = defect_chain(matrix, DETECTION_DAYS), np.ceil(HOURS / workday).astype(int)
    history = simulate_defects(jax.random.key(0), chain, days, turbines=turbines)
    level, repairing, started = jax.device_get(history)
    figures = [
        (f"Figure 8, {name}: {LEVELS[k]}s", np.sum(started & (level == k + 1), 0), seen, "a year")
        for k, seen in enumerate((13, 1, 0.5))  # The mean of the paper's two turbines.
    ]
    figures += [
        (f"Figure 9, {name}: sound", np.mean(level == 0, 0), 0.7, "share"),
        (
            f"Figure 9, {name}: running with a defect",
            np.mean((level > 0) & ~repairing, 0),
            0.2,
            "share",
        ),
        (f"Figure 9, {name}: under repair", np.mean(repairing, 0), 0.1, "share"),
    ]
    rows = []
    for label, samples, reference, unit in figures:
        mean, error = map(float, from_replicates(jax.numpy.asarray(samples, float)))
        rows.append(Row(label, mean, reference, unit, error, "" if rows else note))
    return rows


def run(quick: bool) -> list[Row]:
    refitted, turbines = np.asarray(fit_defects(RATES).transition), 200 if quick else 4000
    return [
        *_chain_rows(refitted),
        *_figure_7(refitted),
        *_fleet("rescaled, 24 h days", RESCALED, 24, turbines, "repairs of 1, 1 and 12 days"),
        *_fleet("rescaled, 8 h days", RESCALED, 8, turbines, "repairs of 2, 3 and 36 days"),
        *_fleet("refitted, 8 h days", refitted, 8, turbines, "what the stated rates imply"),
    ]
