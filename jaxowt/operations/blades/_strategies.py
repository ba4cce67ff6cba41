"""The paper's four strategies, each with its best rule.

They inspect at (a) a fixed interval, (b) a threshold on the probability of failure, (c) an alarm,
and (d) a threshold on that probability given the alarms.
"""

import itertools
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.belief._chain import MarkovChain
from jaxowt.operations.blades._chain import BladeRule, blade_tables, check_rule
from jaxowt.operations.blades._costs import BladeCosts, BladeRates
from jaxowt.operations.blades._cycles import (
    BladeCycle,
    exact_blade_rates,
    exact_cycle,
    renewal_rates,
    sampled_cycle,
)
from jaxowt.probability._estimate import Estimate, from_replicates

Strategy = Literal["a", "b", "c", "d"]
_REPLICATES = 16


class BladeAssessment(NamedTuple):
    """What a rule leads to on one blade. The errors are 0 where nothing is sampled.

    Attributes:
        cost: The discounted cost over the service life.
        parts: Its parts from inspections, repairs and failures, (3,).
        detection_probability: That a new blade's life ends in a repair and not in a failure.
        rates: The monthly probabilities of those events over the service life.
        cycle: The same for a new blade until its first repair or failure, over the horizon.
    """

    cost: Estimate
    parts: Float[Array, " 3"]
    detection_probability: Estimate
    rates: BladeRates
    cycle: BladeCycle


def _detected(cycle: BladeCycle) -> Array:
    repairs = cycle.repairs.sum()
    return repairs / jnp.maximum(repairs + cycle.failures.sum(), 1e-30)


@kernel
def _assess_exactly(
    chain: MarkovChain, costs: BladeCosts, rule: BladeRule, months: int, horizon: int
) -> BladeAssessment:
    rates, cycle = exact_blade_rates(chain, rule, months), exact_cycle(chain, rule, horizon)
    parts = costs.expected(rates)
    cost, detected = (Estimate(x, jnp.zeros(())) for x in (parts.sum(), _detected(cycle)))
    return BladeAssessment(cost, parts, detected, rates, cycle)


@kernel
def _assess_sampled(
    key: PRNGKeyArray,
    chain: MarkovChain,
    costs: BladeCosts,
    rule: BladeRule,
    months: int,
    horizon: int,
) -> BladeAssessment:
    def replicate(key: PRNGKeyArray) -> tuple:
        cycle = sampled_cycle(key, chain, rule, horizon)
        rates = renewal_rates(cycle, months)
        return costs.expected(rates), _detected(cycle), rates, cycle

    parts, detected, *means = jax.lax.map(replicate, jax.random.split(key, _REPLICATES))
    rates, cycle = jax.tree.map(lambda x: x.mean(0), means)
    cost = from_replicates(parts.sum(1))
    return BladeAssessment(cost, parts.mean(0), from_replicates(detected), rates, cycle)


def assess_blade_rule(
    key: PRNGKeyArray,
    chain: MarkovChain,
    costs: BladeCosts,
    rule: BladeRule,
    *,
    months: int,
    horizon: int = 600,
) -> BladeAssessment:
    """What a rule leads to: exactly if it has no `threshold`, or else on sampled histories.

    The rule must be concrete, so this cannot be called under `jax.jit`.

    Args:
        key: A JAX random key.
        chain: The blade's monthly chain, from `blade_chain`.
        costs: The specific costs.
        rule: When to inspect and repair.
        months: The service life.
        horizon: The months for which the `cycle` follows a new blade, at least `months`.

    Returns:
        The cost, the probability of detection and the monthly rates.

    Raises:
        InputError: If the horizon is too short, or the rule has both an interval and a threshold.
    """
    check_rule(rule)
    if horizon < months:
        raise InputError(f"A horizon of {horizon} months is shorter than the life of {months}.")
    if not rule.threshold:
        return _assess_exactly(chain, costs, rule, months, horizon)
    if rule.interval:
        raise InputError("A rule with both an interval and a threshold needs simulate_blade_cost.")
    return _assess_sampled(key, chain, costs, rule, months, horizon)


@kernel
def _cost(
    key: PRNGKeyArray | None, chain: MarkovChain, costs: BladeCosts, rule: BladeRule, months: int
) -> Array:
    if key is None:
        return costs.expected(exact_blade_rates(chain, rule, months)).sum()
    cycle = sampled_cycle(key, chain, rule, months, 256)
    return costs.expected(renewal_rates(cycle, months)).sum()


def best_blade_rule(
    key: PRNGKeyArray, chain: MarkovChain, costs: BladeCosts, strategy: Strategy, *, months: int
) -> BladeRule:
    """The cheapest rule of a strategy, with the state to repair from. Runs on the host.

    Every interval and alarm level is tried. Thresholds are tried on a grid that is refined twice,
    all on the same histories; assess the winner with another key.

    Args:
        key: A JAX random key.
        chain: The blade's monthly chain, from `blade_chain`.
        costs: The specific costs.
        strategy: Inspect at (`"a"`) a fixed interval, (`"b"`) a threshold on the probability of
            failure, (`"c"`) an alarm, or (`"d"`) a threshold given the alarms (Nielsen et al.,
            section 4.3).
        months: The service life.

    Returns:
        The rule.

    Raises:
        InputError: For any other strategy.
    """
    if strategy not in ("a", "b", "c", "d"):
        raise InputError(f"There is no strategy '{strategy}'. Choose from: a, b, c, d.")
    levels = range(1, len(chain.start) - 1)

    def cheapest(rules: list[BladeRule], key: PRNGKeyArray | None) -> BladeRule:
        return rules[np.argmin([_cost(key, chain, costs, rule, months) for rule in rules])]

    if strategy in ("a", "c"):
        name, last = ("interval", months) if strategy == "a" else ("alarm", 2)
        pairs = itertools.product(range(1, last + 1), levels)
        return cheapest([BladeRule(**{name: x}, repair_from=level) for x, level in pairs], None)

    def rule(threshold: float, level: int) -> BladeRule:
        return BladeRule(threshold=threshold, monitored=strategy == "d", repair_from=level)

    # No belief is safer than a new blade, and a threshold of 1 never inspects.
    lowest = max(0.9 * float(blade_tables(chain).outlook[0]), 1e-12)
    grid = np.geomspace(lowest, 1.0, 16)
    best = cheapest([rule(*pair) for pair in itertools.product(grid, levels)], key)
    for spacing in (grid[1] / grid[0]) ** np.array([1, 1 / 6]):
        finer = np.minimum(float(best.threshold) * spacing ** np.linspace(-1, 1, 13), 1.0)
        best = cheapest([rule(x, int(best.repair_from)) for x in finer], key)
    return best
