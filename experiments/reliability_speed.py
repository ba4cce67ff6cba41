"""FORM and a rare event, timed against OpenTURNS in the same run."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from experiments import Row, Skipped, clock, end_of_set_up
from experiments._reliability_problems import benchmarks
from jaxowt.probability import failure_probability, form

_COV = 0.05


def _seconds(job: Callable[[], Any]) -> tuple[float, Any]:
    """Processor time over all threads, so that neither side gains from a second core."""
    start = clock()
    result = jax.block_until_ready(job())
    return clock() - start, result


def _event(ot: Any, function: Any, marginals: list[Any]) -> Any:
    margin = ot.CompositeRandomVector(function, ot.RandomVector(ot.JointDistribution(marginals)))
    return ot.ThresholdEvent(margin, ot.LessOrEqual(), 0.0)


def _form_rows(ot: Any, quick: bool) -> list[Row]:
    """RP8, a frame with six lognormal variables, under 1,000 load factors."""
    problem, factors = benchmarks()["RP8"], np.linspace(4.0, 6.0, 1000)
    moments = [(120, 12)] * 4 + [(50, 10), (40, 8)]
    marginals = [ot.LogNormalMuSigma(*pair).getDistribution() for pair in moments]
    end_of_set_up()

    def ours(factor: jax.Array) -> jax.Array:
        def margin(x: dict[str, jax.Array]) -> jax.Array:
            return x["x1"] + 2 * (x["x2"] + x["x3"]) + x["x4"] - factor * (x["x5"] + x["x6"])

        return form(margin, problem.variables).beta

    def theirs(event: Any) -> float:
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint([mean for mean, _ in moments])
        algorithm = ot.FORM(solver, event)
        algorithm.run()
        return algorithm.getResult().getHasoferReliabilityIndex()

    batch, inputs, stride = jax.jit(jax.vmap(ours)), jnp.asarray(factors), 10 if quick else 1
    first, betas = _seconds(lambda: batch(inputs))
    each = np.median([_seconds(lambda: batch(inputs))[0] for _ in range(9)]) / len(factors)
    # A symbolic function runs in C++ with an analytic gradient, and is parsed once for all.
    shared = ot.SymbolicFunction([*problem.variables, "f"], ["x1 + 2*(x2 + x3) + x4 - f*(x5 + x6)"])
    functions = [ot.ParametricFunction(shared, [6], [factor]) for factor in factors[::stride]]
    events = [_event(ot, function, marginals) for function in functions]
    theirs(events[0])
    total, peer_betas = _seconds(lambda: [theirs(event) for event in events])
    peer_each = total / len(events)
    return [
        Row("FORM, time a problem", 1e6 * each, 1e6 * peer_each, "µs", note="reference: OpenTURNS"),
        Row("FORM, speed ratio", peer_each / each, 100, "×", note="reference: the target"),
        Row(
            "FORM, largest difference in β",
            np.abs(betas[::stride] - np.array(peer_betas)).max(),
            None,
            "",
        ),
        Row("FORM, first call", first, None, "s", note="with compilation"),
    ]


def _rare_event_rows(ot: Any, quick: bool) -> list[Row]:
    problem, repeats = benchmarks()["RP107"], 3 if quick else 9
    terms = " - ".join(problem.variables)
    function = ot.SymbolicFunction(list(problem.variables), [f"{5 * math.sqrt(10)} - {terms}"])
    event = _event(ot, function, [ot.Normal()] * 10)

    def ours(seed: int) -> Any:
        key = jax.random.key(seed)
        return failure_probability(key, problem.limit_state, problem.variables, cov=_COV)

    def theirs(samples: int) -> float:
        algorithm = ot.SubsetSampling(event)
        algorithm.setBlockSize(1000)
        algorithm.setMaximumOuterSampling(samples // 1000)
        algorithm.run()
        return algorithm.getResult().getCoefficientOfVariation()

    ot.RandomGenerator.SetSeed(0)
    samples = 1000 * math.ceil(10 * (theirs(10_000) / _COV) ** 2)  # A level, for the target CoV.
    peer, peer_cov = np.median([_seconds(lambda: theirs(samples)) for _ in range(repeats)], axis=0)
    first, _ = _seconds(lambda: ours(0))
    runs = [_seconds(lambda seed=seed: ours(seed)) for seed in range(3 * repeats)]
    each = np.median([seconds for seconds, _ in runs])
    cov = np.median([result.error / result.value for _, result in runs])
    return [
        Row(
            "RP107, time",
            1e3 * each,
            1e3 * peer,
            "ms",
            note="reference: OpenTURNS subset simulation",
        ),
        Row("RP107, reported CoV", 100 * cov, 100 * peer_cov, "%"),
        Row("RP107, speed ratio", peer / each, 10, "×", note="reference: the target"),
        Row("RP107, first call", first, None, "s", note="with compilation"),
    ]


def run(quick: bool) -> list[Row]:
    try:
        import openturns as ot
    except ImportError:
        raise Skipped('OpenTURNS is missing: pip install ".[bench]"') from None
    return _form_rows(ot, quick) + _rare_event_rows(ot, quick)
