"""A farm of any size as a study with spreadsheets, and its cost of doing nothing by quadrature."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import gamma, ndtr

from jaxowt.files import example_text, write_csv

HOTSPOTS = 20


def _stress(turbine: Any, spot: Any) -> Any:
    return np.round((4.6 + 0.14 * spot) * (0.8 + 0.05 * (turbine % 5)), 3)


def _inspected(turbine: Any, spot: Any) -> Any:
    return (turbine % 10 == 0) & (spot >= 15)


def write_farm(folder: Path, turbines: int) -> Path:
    """The fleet example's tables, for turbines in five depths. Every tenth has been inspected."""
    turbine, spot = np.divmod(np.arange(turbines * HOTSPOTS), HOTSPOTS)
    names = np.array([f"T{t + 1} H{s + 1}" for t, s in zip(turbine, spot, strict=True)])
    hotspots = {
        "name": names,
        "structure": [f"T{t + 1}" for t in turbine],
        "location": np.where(spot % 3 == 0, "above_water", "below_water"),
        "stress.scale.mean": _stress(turbine, spot),
        "failure_cost": np.zeros(len(spot)),
    }
    write_csv(folder / "hotspots.csv", hotspots)
    seen = names[_inspected(turbine, spot)]
    results = {"year": 6, "inspection": "acfm", "outcome": "no_detection"}
    write_csv(
        folder / "records.csv", {"hotspot": seen} | {k: [v] * len(seen) for k, v in results.items()}
    )
    head, rest = example_text("fleet").split("hotspots = [\n")
    extra = 'tables = { hotspots = "hotspots.csv", records = "records.csv" }\n'
    extra += 'structure_defaults = { failure = "series", failure_cost = 10_000_000 }\n'
    (folder / "farm.toml").write_text(head + extra + rest.split("\n]\n", 1)[1], encoding="utf-8")
    return folder / "farm.toml"


def _normal_grid(count: int) -> tuple[np.ndarray, np.ndarray]:
    points = np.linspace(-6, 6, count)
    return points, np.exp(-(points**2) / 2) / np.exp(-(points**2) / 2).sum()


@functools.cache
def _survival(stress: float, inspected: bool) -> np.ndarray:
    """(factor, years 8 to 25): the chance to stand, and to have shown nothing if inspected.

    With m = 3, depth^(-1/2) falls at a constant and lognormal speed.
    """
    (factor, _), (u, weights), (own, own_weights) = map(_normal_grid, (121, 161, 241))
    root = (-0.11 * np.log(ndtr(-u)) + 1e-12) ** -0.5
    limits = np.log(np.maximum(root - 25**-0.5, 1e-9) / np.arange(8, 26)[:, None])
    spread = np.log1p(0.2**2) ** 0.5
    scale = np.log(stress) - spread**2 / 2 + spread * 0.6**0.5 * factor
    means = -28.7 + np.log(1e7 * gamma(1 + 3 / 0.9) * np.pi**1.5 / 2) + 3 * scale
    scatter = np.hypot(0.45, 3 * spread * 0.4**0.5)
    if not inspected:
        return ndtr((limits - means[:, None, None]) / scatter) @ weights
    rows = []
    for logs in means[:, None, None] + scatter * own[:, None]:
        depth = np.maximum(root - 6 * np.exp(logs), 25**-0.5) ** -2
        missed = own_weights[:, None] * weights / (1 + (depth / 0.45) ** 0.9)
        stands = np.clip((limits[:, None] - logs) / (scatter * (own[1] - own[0])) + 0.5, 0, 1)
        rows.append(np.sum(missed * stands, (1, 2)))
    return np.array(rows)


def idle_cost_by_quadrature(turbines: int) -> float:
    """What `write_farm`'s study costs with no action, integrated over both levels of factors."""
    factor, weights = _normal_grid(121)
    link = np.exp(-((factor - 0.5**0.5 * factor[:, None]) ** 2))
    link /= link.sum(1, keepdims=True)
    standing = np.array(
        [
            link @ np.prod([_survival(_stress(t, s), _inspected(t, s)) for s in range(HOTSPOTS)], 0)
            for t in range(turbines)
        ]
    )
    standing += 1e-300
    logs = np.log(weights) + np.log(standing[..., 0]).sum(0)
    posterior = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    failing = -np.diff(standing / standing[..., :1]).sum(0)
    return float(1e7 * posterior @ failing @ 1.04 ** -np.arange(1, 18))
