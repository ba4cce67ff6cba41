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
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._detection import as_float
from jaxowt.belief._numerics import dot

INSPECTION, MONITORING = 0, 1
LOOK_AHEAD = 12  # Months over which a threshold rule takes the probability of failure.


def blade_chain(
    stays: ArrayLike, detection: ArrayLike, alarm: ArrayLike, high_alarm: ArrayLike
) -> MarkovChain:
    """A chain whose step is a month. Each argument has one entry for each state before failure.

    `stays` are the mean months in a state. An inspection names the state with the probability
    `detection`, and otherwise gives 0. Monitoring gives nothing, a low alarm, a high alarm (the
    share `high_alarm` of the monthly `alarm`) or failure. Both are sure to see a failure.
    """
    stays, detection, alarm, high_alarm = map(as_float, (stays, detection, alarm, high_alarm))
    if (
        stays.ndim != 1
        or len(stays) < 2
        or {stays.shape} != {each.shape for each in (detection, alarm, high_alarm)}
    ):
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
    """Inspect when any trigger holds, and repair damage found in the state `repair_from` or above.

    The triggers are the calendar months that `interval` divides, an alarm of at least the level
    `alarm` (1 low, 2 high), and a probability of failure within a year above `threshold`. That
    probability knows all past inspections and, if `monitored`, all alarms. 0 is no trigger.
    """

    interval: Array = eqx.field(converter=_as_int, default=0)
    alarm: Array = eqx.field(converter=_as_int, default=0)
    threshold: Array = eqx.field(converter=as_float, default=0.0)
    monitored: Array = eqx.field(converter=_as_int, default=0)
    repair_from: Array = eqx.field(converter=_as_int, default=1)

    def inspects(self, month: Array, alarm: Array, risk: ArrayLike) -> Array:
        return (
            ((self.interval > 0) & (month % jnp.maximum(self.interval, 1) == 0))
            | ((self.alarm > 0) & (alarm >= self.alarm))
            | ((self.threshold > 0) & (risk > self.threshold))
        )
