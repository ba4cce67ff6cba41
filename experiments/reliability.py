"""The 26 OpenTURNS reliability benchmarks, and the reported error against the real scatter."""

from collections.abc import Callable

import jax
import numpy as np

from experiments import Row, end_of_set_up
from experiments._reliability_problems import Benchmark, benchmarks, rp25_by_quadrature
from jaxowt.probability import SampledProbability, SamplingMethod, failure_probability

_QUICK = ("Four-branch", "RP25", "RP77", "RP107")


def over_seeds(
    method: Callable[..., SampledProbability], problem: Benchmark, seeds: int
) -> SampledProbability:
    """The results for seeds 0, 1, ..., stacked in float64."""
    runs = [method(jax.random.key(s), problem.limit_state, problem.variables) for s in range(seeds)]
    return jax.tree.map(lambda *fields: np.array(fields, np.float64), *runs)


def deviations(problem: Benchmark, runs: SampledProbability) -> np.ndarray:
    """Each run's distance from the checked value, in the standard errors of the two together."""
    error = np.hypot(runs.error, problem.checked * problem.checked_cov)
    return (runs.value - problem.checked) / error


def scatter_ratio(runs: SampledProbability) -> float:
    """The standard deviation over seeds, over the reported one. An honest error gives 1."""
    return float(runs.value.std(ddof=1) / np.sqrt(np.mean(runs.error**2)))


def problem_rows(name: str, problem: Benchmark, runs: SampledProbability) -> list[Row]:
    """The result of seed 0, and the scatter over all seeds."""
    value, error, seeds = runs.value[0], runs.error[0], len(runs.value)
    method = SamplingMethod(int(runs.method[0])).name.lower().replace("_", " ")
    note = f"{deviations(problem, runs)[0]:+.1f} errors, CoV {error / value:.1%}, {method}"
    spread = 1 / np.sqrt(2 * (seeds - 1))
    counts = f"{runs.converged.sum():.0f} of {seeds} seeds converged"
    mean = f"mean / checked {runs.value.mean() / problem.checked:.3f}"
    return [
        Row(name, value, problem.checked, "probability", error, note),
        Row(f"{name}, scatter / error", scatter_ratio(runs), 1, "", spread, f"{counts}, {mean}"),
    ]


def run(quick: bool) -> list[Row]:
    problems = {name: p for name, p in benchmarks().items() if not quick or name in _QUICK}
    end_of_set_up()
    seeds = 20 if quick else 50
    runs = {name: over_seeds(failure_probability, p, seeds) for name, p in problems.items()}
    rows = [row for name in runs for row in problem_rows(name, problems[name], runs[name])]
    corner, quadrature = runs["RP25"], rp25_by_quadrature()
    mean_error = corner.value.std(ddof=1) / np.sqrt(seeds)
    misses = np.abs([deviations(problems[name], runs[name]) for name in runs])
    ratio = np.sqrt(np.mean([scatter_ratio(result) ** 2 for result in runs.values()]))
    largest_cov = max((result.error / result.value).max() for result in runs.values())
    return [
        *rows,
        Row(
            "RP25, mean over seeds",
            corner.value.mean(),
            quadrature,
            "probability",
            mean_error,
            "reference: quadrature",
        ),
        Row("Largest deviation, seed 0", misses[:, 0].max(), 3, "errors"),
        Row("Runs beyond three errors", 100 * np.mean(misses > 3), 0.27, "%"),
        Row("Largest CoV", 100 * largest_cov, 5, "%"),
        Row("Scatter / error, pooled", ratio, 1, "", 1 / np.sqrt(2 * len(runs) * (seeds - 1))),
    ]
