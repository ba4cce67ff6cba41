"""Rules with a few parameters: inspections at intervals, and thresholds on the risk."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxowt._shapes import check_shapes
from jaxowt.belief._detection import as_float
from jaxowt.planning.agents._dynamics import NO_SENSOR, State
from jaxowt.planning.agents._environment import INSPECT, REPAIR, SENSOR, Environment
from jaxowt.planning.agents._episodes import AbstractPolicy
from jaxowt.planning.agents._features import log_risks

_NEVER = -30.0


def _highest(values: Array, count: Array) -> Array:
    """Marks the `count` highest values; of equal ones, the first."""
    own, other = values[:, None], values[None]
    before = (other > own) | ((other == own) & np.tri(len(values), k=-1, dtype=bool))
    return before.sum(1) < count


class IntervalRule(AbstractPolicy):
    """The heuristic of the thesis and of IMP-MARL. By default it does nothing.

    A component is inspected again in the year after a detection.

    Attributes:
        interval: The years between rounds of inspection.
        count: The components inspected in a round: those most likely to have failed.
        detections: Repair after so many in a row.
        sensor_year: The year, counted from 0, in which the `count` components most likely to fail
            get sensors; -1 for never.
    """

    interval: Array = eqx.field(converter=as_float, default=1e6)
    count: Array = eqx.field(converter=as_float, default=0)
    detections: Array = eqx.field(converter=as_float, default=1)
    sensor_year: Array = eqx.field(converter=as_float, default=-1)

    def __call__(self, env: Environment, state: State, memory: Any) -> tuple[Array, Any]:
        due = (state.year > 0) & (state.year % self.interval == 0)
        inspect = due & _highest(state.failed, self.count) | (state.detections > 0)
        actions = jnp.where(state.detections >= self.detections, REPAIR, INSPECT * inspect)
        if env.sensors is not None:
            install = (state.year == self.sensor_year) & _highest(state.outlook.ever, self.count)
            actions += SENSOR * install
        return actions, memory


class ThresholdRule(AbstractPolicy):
    """Inspect or repair where the probability of failing within a year passes a threshold.

    The thresholds hold for the cheapest component, and rise in proportion to a component's price.

    Attributes:
        inspect: The threshold for an inspection. There is none in the last year.
        repair: The threshold for a repair.
        sensor: A component gets a sensor if its probability of failing within the service life
            passes this, and it has not been read since it was new.
        sensor_year: The first year for sensors, counted from 0.
        exponents: For inspection and for repair, the powers of three ratios that multiply the
            probability, (2, 3). The ratios follow the failure probability of the level's other
            components, the years left, and the component's own probability of having failed. All
            are 0 in the plain two-threshold rule.
    """

    inspect: Array = eqx.field(converter=as_float)
    repair: Array = eqx.field(converter=as_float)
    sensor: Array = eqx.field(converter=as_float, default=1e6)
    sensor_year: Array = eqx.field(converter=as_float, default=0)
    exponents: Float[Array, "2 3"] = eqx.field(converter=as_float, default=((0, 0, 0), (0, 0, 0)))

    def scores(self, env: Environment, state: State) -> Float[Array, "agents 3"]:
        """The log of each probability over its threshold: to inspect, repair, install a sensor.

        Args:
            env: The structure, from `make_environment`.
            state: What is known at the start of the year.

        Returns:
            The scores, (agents, 3). A positive one calls for its action.

        Raises:
            InputError: If `exponents` has another shape.
        """
        check_shapes(exponents=(self.exponents, "2 3 ..."))
        seen = log_risks(env, state)
        sizes = np.array([count for count, _ in env.levels])[env.level_of]
        others = jnp.where(sizes > 1, seen.others_soon - np.log(np.maximum(sizes - 1, 1)) + 4, 0.0)
        ratios = others, seen.left - np.log(env.years / 2), seen.failed - seen.annual - 1
        prices = env.prices + 1e-6 * env.prices.max() + 1e-30
        dearer = jnp.log(prices / prices.min(0))
        inspect, repair = (
            seen.annual + sum(power * ratio for power, ratio in zip(row, ratios, strict=True))
            for row in self.exponents
        )
        unread = (state.sensor == NO_SENSOR) & ~_narrowed(env, state)
        wait = jnp.minimum(state.year + 0.5 - self.sensor_year, 0.0)
        scores = [
            # No decision follows the last year's results.
            jnp.where(state.year < env.years - 1, inspect - jnp.log(self.inspect), _NEVER),
            repair - jnp.log(self.repair),
            seen.ever - jnp.log(self.sensor) + 2 * wait - 3 * ~unread,
        ]
        if env.sensors is not None:
            scores[2] = jnp.where(unread & (wait == 0), scores[2], jnp.minimum(scores[2], -1.0))
        return jnp.stack(scores, -1) - dearer

    def __call__(self, env: Environment, state: State, memory: Any) -> tuple[Array, Any]:
        return choose(env, self.scores(env, state)), memory


def _narrowed(env: Environment, state: State) -> Array:
    """Whether the belief in the load is much narrower than a new component's."""
    outputs = env.probes[0].reshape(env.start.shape[1], len(env.start), -1)
    prior = jnp.sum(env.start * outputs[:, :, -1].T, 1) - 1
    variance = state.outlook.load_square - state.outlook.load**2
    return variance < 0.5 * prior[np.array(env.kinds)]


def choose(env: Environment, scores: Float[Array, "agents 3"]) -> Array:
    """Each action whose score is positive. A repair goes before an inspection."""
    inspect, repair, sensor = scores.T > 0
    actions = jnp.where(repair, REPAIR, INSPECT * inspect)
    return actions if env.sensors is None else actions + SENSOR * sensor
