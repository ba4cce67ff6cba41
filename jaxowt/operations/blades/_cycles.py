"""What a rule leads to: by a forward pass where it has no memory, else by sampled histories."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._numerics import dot
from jaxowt.operations.blades._chain import BladeRule, blade_tables, check_rule
from jaxowt.operations.blades._costs import BladeRates
from jaxowt.probability._hashed_key import hashed_key


class BladeCycle(NamedTuple):
    """A new blade until its first repair or failure: the probability of each event by its age.

    Attributes:
        inspections: Of an inspection in each month, (months,).
        repairs: Of the first repair, by the state that is found, (months, states).
        failures: Of a failure before any repair, (months,).
        surviving: That neither has happened by the month's end, (months,).
    """

    inspections: Float[Array, "... months"]
    repairs: Float[Array, "... months states"]
    failures: Float[Array, "... months"]
    surviving: Float[Array, "... months"]


def _forward(chain: MarkovChain, rule: BladeRule, months: int, renew: bool) -> BladeCycle:
    tables = blade_tables(chain)
    mends = tables.detection * (jnp.arange(len(tables.start)) >= rule.repair_from)

    def step(mass: Array, month: Array) -> tuple[Array, BladeCycle]:
        failed, mass = dot(mass, tables.risk), dot(mass, tables.growth)
        inspected = mass * dot(rule.inspects(month, jnp.arange(3), 0.0) * 1.0, tables.alarms)
        repaired = inspected * mends
        mass += renew * (failed + repaired.sum()) * tables.start - repaired
        return mass, BladeCycle(inspected.sum(), repaired, failed, mass.sum())

    return jax.lax.scan(step, tables.start, jnp.arange(1, months + 1))[1]


def _last_month_aside(inspections: Array, repairs: Array, failures: Array) -> BladeRates:
    return BladeRates(inspections.at[-1].set(0.0), repairs.at[-1].set(0.0), failures)


@kernel
def exact_cycle(chain: MarkovChain, rule: BladeRule, months: int) -> BladeCycle:
    """Exactly, for a rule with no `threshold`, from the start of service."""
    return _forward(chain, rule, months, False)


@kernel
def exact_blade_rates(chain: MarkovChain, rule: BladeRule, months: int) -> BladeRates:
    """The monthly probabilities of inspection, repair and failure, by an exact forward pass.

    It is differentiable. A repaired or failed blade is new again, and the last month has no visit.

    Args:
        chain: The blade's monthly chain, from `blade_chain`.
        rule: A rule with no `threshold`; for others, use `assess_blade_rule`.
        months: The service life.

    Returns:
        The three probabilities, each (months,).

    Raises:
        InputError: If a field of the rule is not one number.

    Example:
        >>> import numpy as np
        >>> from jaxowt.operations import BladeRule, blade_chain, exact_blade_rates
        >>> stays, detection = np.array([10.0, 6.0, 8.0]), np.array([0.0, 0.5, 0.9])
        >>> chain = blade_chain(stays, detection, np.zeros(3), np.zeros(3))
        >>> rates = exact_blade_rates(chain, BladeRule(interval=4), 24)
        >>> rates.inspections[:4].round(1).tolist()
        [0.0, 0.0, 0.0, 1.0]
    """
    check_rule(rule)
    events = _forward(chain, rule, months, True)
    return _last_month_aside(events.inspections, events.repairs.sum(1), events.failures)


@kernel
def sampled_cycle(
    key: PRNGKeyArray, chain: MarkovChain, rule: BladeRule, months: int, histories: int = 512
) -> BladeCycle:
    """For any rule. Only the observations that leave the blade in service are sampled.

    Along each such history the belief is exact, and so are the chances of failure and of repair.
    Rare failures then need not be drawn, and a rule with one possible history has no error at all.
    """
    tables, key = blade_tables(chain), hashed_key(key)
    states = len(tables.start)
    monitored = (rule.monitored > 0) | (rule.alarm > 0)
    alarms = jnp.where(monitored, tables.alarms, jnp.eye(3)[:, :1])[..., None]
    detection, mends = tables.detection[:, None], (jnp.arange(states) >= rule.repair_from)[:, None]

    def step(mass: Array, month: Array) -> tuple[Array, BladeCycle]:
        failed = dot(tables.risk, mass)
        by_alarm = alarms * dot(tables.growth.T, mass)  # (alarms, states, histories)
        chance = by_alarm.sum(1)
        risk = dot(tables.outlook, by_alarm) / jnp.maximum(chance, 1e-30)
        inspects = rule.inspects(month, jnp.arange(3)[:, None], risk)
        seen = by_alarm * inspects[:, None] * detection
        found = seen.sum(0)
        left = jnp.eye(states)[..., None] * (found * ~mends)  # Seen, and too small to repair.
        branches = jnp.concatenate([by_alarm - seen, left])
        weights = branches.sum(1)
        below = dot(jnp.tri(len(weights)), weights)
        draw = jax.random.uniform(jax.random.fold_in(key, month), (histories,)) * below[-1]
        taken = jnp.arange(len(weights))[:, None] == jnp.sum(below[:-1] <= draw, 0)
        mass = jnp.sum(branches * taken[:, None], 0)
        # The drawn branch stands for all. Flushing specks keeps float32 from denormal numbers.
        mass *= jnp.where(below[-1] > 1e-25, below[-1] / jnp.maximum(mass.sum(0), 1e-30), 0.0)
        events = jnp.sum(chance * inspects, 0), found * mends, failed, below[-1]
        return mass, BladeCycle(*(event.mean(-1) for event in events))

    start = jnp.tile(tables.start[:, None], histories)
    return jax.lax.scan(step, start, jnp.arange(1, months + 1))[1]


@kernel
def renewal_rates(cycle: BladeCycle, months: int) -> BladeRates:
    """A service life of such cycles, end to end. For a rule with no `interval`."""
    events = jnp.stack([cycle.inspections, cycle.repairs.sum(1), cycle.failures])[:, :months]

    def step(ages: Array, _: None) -> tuple[Array, Array]:
        now = dot(events, ages)  # ages[k] is the chance of a renewal k months ago.
        return jnp.append(now[1] + now[2], ages[:-1]), now

    start = jnp.zeros(months, events.dtype).at[0].set(1.0)
    return _last_month_aside(*jax.lax.scan(step, start, length=months)[1].T)
