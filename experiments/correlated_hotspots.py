"""Beliefs, system failure and costs of two and three correlated hotspots, beside brute force."""

import itertools

import jax
import numpy as np

import jaxowt
from experiments import Row
from experiments._coupled_studies import BruteForce, small_text
from jaxowt.belief import forecast
from jaxowt.files import parse_study
from jaxowt.planning import FiveParameterRule, simulate_system

_RATE = {"stress_scale": 0.7, "ln_c": 0.5}
CASES = (
    (2, "series", _RATE),
    (3, "k_out_of_n", _RATE | {"initial_depth": 0.5}),
    (3, "frame", _RATE),
)


def _mean(values: np.ndarray) -> tuple[float, float]:
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def compare(
    count: int, failure: str, correlation: dict[str, float], *, draws: int, sets: int, lives: int
) -> list[Row]:
    """Each row's error is that of the difference: ours and the brute force's together."""
    study, ours = parse_study(small_text(count, failure, correlation)), []
    for seed in range(sets):
        problem, key = jaxowt.system_problem(study, seed=seed, fine=True), jax.random.key(seed)
        hotspots = forecast(problem.system, problem.belief, years=problem.years).hotspots[0, :, -1]
        idle = simulate_system(key, problem, None, lives=lives)
        rule = simulate_system(key, problem, FiveParameterRule(interval=3), lives=lives)
        ours.append([*hotspots, idle.failures.sum(1).mean(), idle.costs.mean(), rule.costs.mean()])
    brute = BruteForce(count, failure, correlation, draws)
    idle, rule = brute.live(None), brute.live(3)
    references = [*idle["hotspots"].T, idle["structure"], idle["cost"], rule["cost"]]
    names = [f"hotspot {n + 1} fails" for n in range(count)]
    names += ["the structure fails", "cost of doing nothing", "cost of inspecting every 3 years"]
    rows = []
    for name, own, reference in zip(names, np.transpose(ours), references, strict=True):
        (value, error), (expected, noise) = _mean(own), _mean(reference)
        both = float(np.hypot(error, noise))
        note = f"{(value - expected) / both:+.1f} errors"
        unit = "EUR" if "cost" in name else "probability"
        rows.append(Row(f"{count} in {failure}: {name}", value, expected, unit, both, note))
    return rows


def run(quick: bool) -> list[Row]:
    sizes = (
        {"draws": 10**6, "sets": 4, "lives": 512}
        if quick
        else {"draws": 4 * 10**6, "sets": 8, "lives": 2048}
    )
    return list(
        itertools.chain.from_iterable(
            compare(*case, **sizes) for case in CASES[: 1 if quick else 3]
        )
    )
