"""One blade month by month (Nielsen et al., section 4): its chain, and a rule to act by.

In a month the damage may grow. A failed blade is replaced. Otherwise the monitoring system gives
its outcome, the rule decides on an inspection, and damage that is found may be repaired.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._detection import as_float
from jaxowt.belief._numerics import dot

INSPECTION, MONITORING = 0, 1
LOOK_AHEAD = 12  # Months over which a threshold rule takes the probability of failure.


def blade_chain(
    stays: ArrayLike, detection: ArrayLike, alarm: ArrayLike, high_alarm: ArrayLike
) -> MarkovChain:
    """The Markov chain of a blade's damage, with a step of one month (Nielsen et al., section 4).

    Each argument has one entry for each state before failure, (states,); state 0 is sound.
    Inspection and monitoring are both sure to see a failure.

    Args:
        stays: The mean stay in each state, in months, at least 1.
        detection: The probability that an inspection names the state. Otherwise it gives 0.
        alarm: The probability of an alarm in a month.
        high_alarm: The share of alarms that are high.

    Returns:
        A chain whose last state is failure. Its first method is the inspection. Its second is
        monitoring, with the outcomes 0 (nothing), 1 (low alarm), 2 (high alarm) and 3 (failure).

    Raises:
        InputError: If the lengths differ, or there are fewer than 2 states.
    """
    stays, detection, alarm, high_alarm = map(as_float, (stays, detection, alarm, high_alarm))
    given = {"stays": stays, "detection": detection, "alarm": alarm, "high_alarm": high_alarm}
    if check_shapes(**{name: (each, "states") for name, each in given.items()})["states"] < 2:
        raise InputError("Give stays, detection, alarm and high_alarm for the same 2+ states.")
    states = len(stays) + 1
    transition = jnp.diag(jnp.append(1 - 1 / stays, 1.0)) + jnp.diag(1 / stays, 1)
    seen, outcomes = jnp.append(detection, 1.0), max(states, 4)
    inspection = (jnp.eye(states, outcomes) * seen[:, None]).at[:, 0].add(1 - seen)
    alarms = jnp.stack([1 - alarm, alarm * (1 - high_alarm), alarm * high_alarm], 1)
    monitoring = jnp.zeros((states, outcomes)).at[:-1, :3].set(alarms).at[-1, 3].set(1.0)
    likelihood = jnp.stack([inspection, monitoring])
    return MarkovChain.from_matrices(jnp.eye(states)[0], transition, likelihood, years=1)


class BladeTables(NamedTuple):
    """A blade's chain over the states before failure."""

    start: Array
    growth: Array  # From, to.
    risk: Array  # Of failure within a month,
    outlook: Array  # and within `LOOK_AHEAD` months.
    detection: Array
    alarms: Array  # (3, states): none, low, high.


def blade_tables(chain: MarkovChain) -> BladeTables:
    transition, likelihood = chain.transition[0], chain.likelihood[0, :, :, :-1]
    ahead = jnp.zeros_like(chain.start).at[-1].set(1.0)
    ahead = jax.lax.fori_loop(0, LOOK_AHEAD, lambda _, later: dot(transition, later), ahead)
    return BladeTables(
        chain.start[:-1],
        transition[:-1, :-1],
        transition[:-1, -1],
        ahead[:-1],
        likelihood[INSPECTION, 1:].sum(0),
        likelihood[MONITORING, :3],
    )


def _as_int(value: ArrayLike) -> Array:
    return jnp.asarray(value, jnp.int32)


class BladeRule(eqx.Module):
    """Inspect a blade when any trigger holds, and repair the damage that is found.

    Each field is one number, and 0 switches a trigger off.

    Attributes:
        interval: Inspect in the months of service that this divides.
        alarm: Inspect on an alarm of at least this level: 1 is low, and 2 is high.
        threshold: Inspect when the probability of failure within a year is above this. That
            probability is conditional on all past inspections.
        monitored: 1 if it is conditional on all alarms too, as it always is with an `alarm` level.
        repair_from: The lowest state of damage that is repaired.
    """

    interval: Array = eqx.field(converter=_as_int, default=0)
    alarm: Array = eqx.field(converter=_as_int, default=0)
    threshold: Array = eqx.field(converter=as_float, default=0.0)
    monitored: Array = eqx.field(converter=_as_int, default=0)
    repair_from: Array = eqx.field(converter=_as_int, default=1)

    def inspects(self, month: Array, alarm: Array, risk: ArrayLike) -> Array:
        """Whether any trigger holds. The arguments broadcast.

        Args:
            month: The month of service, counted from 1.
            alarm: This month's alarm: 0 for none, 1 for low, 2 for high.
            risk: The probability of failure within a year.

        Returns:
            True where the blade is inspected.
        """
        return (
            ((self.interval > 0) & (month % jnp.maximum(self.interval, 1) == 0))
            | ((self.alarm > 0) & (alarm >= self.alarm))
            | ((self.threshold > 0) & (risk > self.threshold))
        )


def check_rule(rule: BladeRule) -> None:
    """Raise `InputError` unless this is one rule. Several go through `jax.vmap`."""
    names = "interval", "alarm", "threshold", "monitored", "repair_from"
    check_shapes(**{name: (getattr(rule, name), "") for name in names})
