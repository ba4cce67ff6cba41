"""A structure of levels in series, each of alike components of which some must stand."""

from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxowt._errors import InputError
from jaxowt.planning.agents._component import Component

INSPECT, REPAIR = 1, 2  # 0 is to do nothing.
SENSOR = 3
"""Added to one of the three actions above, it installs a sensor as well."""


class Level(NamedTuple):
    """`count` components that fail independently. The level stands while `needed` of them do.

    A level with no prices cannot be reached, and has no agents.
    """

    component: Component
    count: int
    needed: int
    inspection_cost: float | None = None
    repair_cost: float | None = None
    sensor_cost: float = 0.0


class Sensing(NamedTuple):
    """A strain sensor reads the stress scale once, in the year after it is installed.

    With `virtual` monitoring a model then reads it every year until a repair. Its error has the
    CoV `noise` + ε, where ε starts at `model_noise` and changes yearly with the CoV `drift`.
    """

    noise: ArrayLike = 0.07
    virtual: ArrayLike = True
    model_noise: ArrayLike = 0.1
    drift: ArrayLike = 0.25


class ComponentOutlook(NamedTuple):
    """What a component's belief predicts, if nothing is repaired."""

    next_year: Array  # The probability that it has failed a year from now,
    soon: Array  # five years from now,
    ever: Array  # and by the end of the service life.
    found: Array  # That an inspection in this year finds a crack,
    missed: Array  # or none,
    caught: Array  # or finds one that fails within five years.
    load: Array  # The mean of the stress scale, over that of a new component,
    load_square: Array  # and of its square.


class Environment(eqx.Module):
    """Tables and prices, from `make_environment`. A state is depth × loads + load."""

    start: Float[Array, "kinds states"]
    growth: Float[Array, "kinds ages jumps states"]  # Of arriving in a state by so many depths.
    detection: Float[Array, "kinds depths"]
    load_edges: Float[Array, "kinds edges"]
    # A belief times these is each kind's `ComponentOutlook`.
    probes: Float[Array, "ages states outputs"]
    prices: Float[Array, "agents 3"]  # To inspect, to repair, to install a sensor.
    background: Float[Array, " ages"]  # The probability that a level with no agents has failed.
    failure_cost: Array
    campaign_cost: Array
    discount: Array
    sensors: Sensing | None
    kinds: tuple[int, ...] = eqx.field(static=True)  # Of each agent's component.
    levels: tuple[tuple[int, int], ...] = eqx.field(static=True)  # Count and needed, with agents.

    @property
    def years(self) -> int:
        return len(self.background) - 1

    @property
    def agents(self) -> int:
        return len(self.kinds)

    @property
    def actions(self) -> int:
        return 3 if self.sensors is None else 6

    @property
    def loads(self) -> int:
        return self.load_edges.shape[1] - 1

    @property
    def level_of(self) -> np.ndarray:
        """The level of each agent."""
        return np.repeat(np.arange(len(self.levels)), [count for count, _ in self.levels])

    def without_virtual(self) -> "Environment":
        """The same structure, where a sensor reads once and no virtual monitoring follows."""
        if self.sensors is None:
            return self
        return eqx.tree_at(lambda env: env.sensors.virtual, self, 0 * self.discount)

    def action_prices(self) -> Float[Array, "agents actions"]:
        """What each action costs each agent, without the campaign."""
        action = np.arange(self.actions)
        parts = np.stack([action % SENSOR == INSPECT, action % SENSOR == REPAIR, action >= SENSOR])
        return jnp.sum(self.prices[:, :, None] * parts, 1)

    def system_failure(self, year: ArrayLike, failed: Float[Array, " agents"]) -> Float[Array, ""]:
        """The probability that the structure has failed, given that of each agent's component."""
        total, first = self.background[year], 0
        for count, needed in self.levels:
            total += (1 - total) * level_failure(failed[first : first + count], needed)
            first += count
        return total


def level_failure(failed: Float[Array, " components"], needed: int) -> Float[Array, ""]:
    """The probability that fewer than `needed` stand. No digit is lost, however small it is."""

    def add(tails: tuple[Array, ...], chance: Array) -> tuple[tuple[Array, ...], None]:
        # tails[j] is the probability that more than j have failed so far.
        pairs = zip(tails, (1.0, *tails), strict=False)
        return tuple(tail + chance * (fewer - tail) for tail, fewer in pairs), None

    tails = (jnp.zeros_like(failed[0]),) * (len(failed) - needed + 1)
    return jax.lax.scan(add, tails, failed, unroll=5)[0][-1]


def _bands(component: Component, jumps: int) -> np.ndarray:
    """Transitions by their diagonals. One more age, which no episode enters, repeats the last."""
    years, loads, depths, _ = component.transition.shape
    bands = np.zeros((years, jumps, depths, loads))
    for jump in range(jumps):
        bands[:, jump, jump:] = np.diagonal(component.transition, jump, 2, 3).swapaxes(1, 2)
    return np.concatenate([bands, bands[-1:]]).reshape(years + 1, jumps, -1)


def _probes(component: Component) -> np.ndarray:
    """Beyond a year, these take the age to be the year: exact until a component is repaired."""
    years, loads, depths, _ = component.transition.shape
    found = component.detection[:, None]
    load = (component.load_edges[1:] + component.load_edges[:-1]) / 2
    load = load / (component.start.sum(0) @ load)

    def failed_by(end: int, year: int) -> np.ndarray:
        failed = np.zeros((loads, depths, 1))
        failed[:, -1] = 1
        for transition in component.transition[year + 1 : end][::-1]:
            failed = transition @ failed
        return failed[:, :, 0].T

    def columns(year: int) -> np.ndarray:
        now, soon, ever = (failed_by(end, year) for end in (year, year + 5, years))
        parts = now, soon, ever, found, 1 - found, found * soon, load, load**2
        return np.stack(np.broadcast_arrays(*parts), -1).reshape(depths * loads, -1)

    return np.stack([columns(year) for year in range(years + 1)])


def make_environment(
    levels: Sequence[Level],
    *,
    failure_cost: float,
    discount: float,
    campaign_cost: float = 0.0,
    sensors: Sensing | None = None,
) -> Environment:
    """The environment of a structure that fails with any of its `levels`. Runs on the host.

    `campaign_cost` is paid once in each year in which any agent acts.
    """
    for index, level in enumerate(levels):
        if not 1 <= level.needed <= level.count:
            raise InputError(
                f"levels.{index}: needed = {level.needed} is not from 1 to count = {level.count}."
            )
        if (level.inspection_cost is None) != (level.repair_cost is None):
            raise InputError(f"levels.{index}: give both inspection_cost and repair_cost, or none.")
    reached = [level for level in levels if level.repair_cost is not None]
    if not reached:
        raise InputError("No level has an inspection_cost and a repair_cost. Price at least one.")
    components = list({id(level.component): level.component for level in reached}.values())
    shapes = {each.transition.shape for each in components}
    if len(shapes) > 1 or len({len(level.component.transition) for level in levels}) > 1:
        raise InputError("Give every component the same years, and as many loads and depths.")

    background = jnp.zeros(len(components[0].transition) + 1)
    for level in levels:
        if level.repair_cost is None:
            failed = np.tile(level.component.failure_probability()[:, None], level.count)
            fallen = jax.vmap(level_failure, (0, None))(jnp.asarray(failed), level.needed)
            background += (1 - background) * fallen
    moves = np.nonzero(sum(each.transition.sum((0, 1)) for each in components))
    jumps = int(np.max(moves[1] - moves[0])) + 1
    agents = [level for level in reached for _ in range(level.count)]
    numbers = [id(each) for each in components]

    def table(values: object) -> Array:
        return jnp.asarray(np.asarray(values, float))

    return Environment(
        start=table([each.start.ravel() for each in components]),
        growth=table([_bands(each, jumps) for each in components]),
        detection=table([each.detection for each in components]),
        load_edges=table([each.load_edges for each in components]),
        probes=table(np.concatenate([_probes(each) for each in components], -1)),
        prices=table([(a.inspection_cost, a.repair_cost, a.sensor_cost) for a in agents]),
        background=background,
        failure_cost=table(failure_cost),
        campaign_cost=table(campaign_cost),
        discount=table(discount),
        sensors=None if sensors is None else Sensing(*map(table, sensors)),
        kinds=tuple(numbers.index(id(level.component)) for level in agents),
        levels=tuple((level.count, level.needed) for level in reached),
    )
