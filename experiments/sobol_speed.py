"""Sobol indices of the cost model: time to a given accuracy, beside SALib."""

import itertools
from collections.abc import Callable

import jax
import numpy as np

from experiments import Row, Skipped, clock
from jaxowt import costs, probability

CAMPAIGN = costs.Campaign("ctv", 2, {("weld_repair", "below_water"): 2})
SEEDS = 8


def _ladder(
    estimate: Callable[[int, int], np.ndarray], exact: np.ndarray, accuracy: float
) -> tuple[int, float]:
    """The first power of two at which the worst index's RMS miss is within `accuracy`."""
    for samples in (2**power for power in itertools.count(9)):
        misses = np.array([estimate(samples, seed) - exact for seed in range(SEEDS)])
        if (miss := np.sqrt((misses**2).mean(axis=0)).max()) <= accuracy:
            return samples, miss
    raise AssertionError


def _seconds(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = clock()
        call()
        times.append(clock() - start)
    return min(times)


def run(quick: bool) -> list[Row]:
    try:
        from SALib.analyze import sobol as analyser
        from SALib.sample import sobol as sampler
    except ImportError:
        raise Skipped('SALib is not installed; pip install ".[bench]"') from None
    model = costs.default_model()
    variables = {key: model.inputs[key] for key in CAMPAIGN.keys}
    indices = costs.exact_sobol_indices(model, CAMPAIGN)
    names = list(indices.first)
    exact = np.array([list(kind.values()) for kind in indices])
    problem = {
        "num_vars": len(names),
        "names": names,
        "dists": ["lognorm"] * len(names),
        "bounds": [[float(variables[name].loc), float(variables[name].scale)] for name in names],
    }

    def total(values: dict) -> jax.Array:
        return costs.campaign_cost(values, CAMPAIGN).total

    def ours(samples: int, seed: int) -> np.ndarray:
        found = probability.sobol_indices(jax.random.key(seed), total, variables, samples=samples)
        return np.array([[kind[name].value for name in names] for kind in found])

    def salib(samples: int, seed: int, resamples: int = 2) -> np.ndarray:
        points = sampler.sample(problem, samples, calc_second_order=False, seed=seed)
        mobilisation, shift, downtime, transit, hours, engineering = points.T
        cost = mobilisation + engineering + (2 * hours + transit) * (1 + downtime) * shift / 12
        found = analyser.analyze(problem, cost, False, num_resamples=resamples, seed=seed + 1)
        return np.array([found["S1"], found["ST"]])

    # We must be at least as accurate as SALib turns out to be.
    their_samples, their_miss = _ladder(salib, exact, 0.01 if quick else 0.003)
    our_samples, our_miss = _ladder(ours, exact, their_miss)
    our_time = _seconds(lambda: ours(our_samples, 0), 10)
    usual_time = _seconds(lambda: salib(their_samples, 0, 100), 3)
    bare_time = _seconds(lambda: salib(their_samples, 0), 3)
    exact_time = _seconds(lambda: jax.device_get(costs.exact_sobol_indices(model, CAMPAIGN)), 10)
    jax.clear_caches()
    return [
        Row(f"RMS miss of the worst index, {SEEDS} seeds", our_miss, their_miss, ""),
        Row("base samples", our_samples, their_samples, ""),
        Row("time, with errors", our_time, usual_time, "CPU s", note="SALib's default bootstrap"),
        Row("speed-up", usual_time / our_time, None, "times", note="target: at least 10"),
        Row("speed-up if SALib gives no errors", bare_time / our_time, None, "times"),
        Row("speed-up of the closed form", usual_time / exact_time, None, "times"),
        Row(
            "first call, with compilation", _seconds(lambda: ours(our_samples, 0), 1), None, "CPU s"
        ),
    ]
