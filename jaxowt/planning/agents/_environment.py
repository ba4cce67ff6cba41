"""A structure of levels in series, each of alike components of which some must stand."""

from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.planning.agents._component import Component

INSPECT, REPAIR = 1, 2  # 0 is to do nothing.
SENSOR = 3
"""Added to one of the three actions above, it installs a sensor as well."""


class Level(NamedTuple):
    """Alike components that fail independently: a k-out-of-n part of the structure.

    A level with no prices cannot be reached, and has no agents.

    Attributes:
        component: Their tables.
        count: Their number.
        needed: The level stands while so many of them do.
        inspection_cost: Of inspecting one.
        repair_cost: Of repairing one, which makes it new.
        sensor_cost: Of installing a strain sensor on one.
    """

    component: Component
    count: int
    needed: int
    inspection_cost: float | None = None
    repair_cost: float | None = None
    sensor_cost: float = 0.0


class Sensing(NamedTuple):
    """A strain sensor reads the stress scale once, in the year after it is installed.

    Attributes:
        noise: The coefficient of variation (CoV) of its reading.
        virtual: Whether a model then reads the stress scale every year until a repair. Its error
            has the CoV `noise` + ε.
        model_noise: ε at first.
        drift: The CoV with which ε changes each year.
    """

    noise: ArrayLike = 0.07
    virtual: ArrayLike = True
    model_noise: ArrayLike = 0.1
    drift: ArrayLike = 0.25


class ComponentOutlook(NamedTuple):
    """What each component's belief predicts if nothing is repaired. Each field is (agents,).

    Beyond a year, these take the age to be the year, which is exact until a repair.

    Attributes:
        next_year: The probability that it has failed a year from now.
        soon: The same five years from now.
        ever: The same by the end of the service life.
        found: The probability that an inspection in this year finds a crack.
        missed: That it finds none.
        caught: That it finds one that fails within five years.
        load: The mean of the stress scale, over that of a new component.
        load_square: The mean of that ratio's square.
    """

    next_year: Array
    soon: Array
    ever: Array
    found: Array
    missed: Array
    caught: Array
    load: Array
    load_square: Array


class Environment(eqx.Module):
    """A multi-agent POMDP's tables and prices, from `make_environment`.

    A component's state is numbered depth × loads + load. There are `years` + 1 ages.

    Attributes:
        start: A new component's belief, (kinds, states).
        growth: The probability of arriving in a state from so many depths below, in one year,
            (kinds, ages, jumps, states).
        detection: The probability that an inspection finds each depth, (kinds, depths).
        load_edges: Of the classes of the stress scale, in MPa, (kinds, loads + 1).
        probes: A grown belief times these is each kind's `ComponentOutlook`, (ages, states,
            outputs).
        prices: To inspect, to repair and to install a sensor, (agents, 3).
        background: The probability that a level with no agents has failed, (ages,).
        failure_cost: Of the structure's failure.
        campaign_cost: Of each year in which any agent acts.
        discount: The discount factor of one year.
        sensors: How sensors read, or `None` if there are none.
        kinds: The kind of each agent's component.
        levels: The count and the number needed, of each level with agents.
    """

    start: Float[Array, "kinds states"]
    growth: Float[Array, "kinds ages jumps states"]
    detection: Float[Array, "kinds depths"]
    load_edges: Float[Array, "kinds edges"]
    probes: Float[Array, "ages states outputs"]
    prices: Float[Array, "agents 3"]
    background: Float[Array, " ages"]
    failure_cost: Array
    campaign_cost: Array
    discount: Array
    sensors: Sensing | None
    kinds: tuple[int, ...] = eqx.field(static=True)
    levels: tuple[tuple[int, int], ...] = eqx.field(static=True)

    @property
    def years(self) -> int:
        """The service life, which is the number of steps in an episode."""
        return len(self.background) - 1

    @property
    def agents(self) -> int:
        """The number of agents: one for each component that can be reached."""
        return len(self.kinds)

    @property
    def actions(self) -> int:
        """The number of an agent's actions: 3, or 6 with sensors."""
        return 3 if self.sensors is None else 6

    @property
    def loads(self) -> int:
        """The number of classes of the stress scale."""
        return self.load_edges.shape[1] - 1

    @property
    def level_of(self) -> np.ndarray:
        """The level of each agent."""
        return np.repeat(np.arange(len(self.levels)), [count for count, _ in self.levels])

    def without_virtual(self) -> "Environment":
        """Switch off virtual monitoring.

        Returns:
            The same structure, where a sensor reads only once.
        """
        if self.sensors is None:
            return self
        return eqx.tree_at(lambda env: env.sensors.virtual, self, 0 * self.discount)

    def action_prices(self) -> Float[Array, "agents actions"]:
        """What each action costs each agent, without the campaign.

        Returns:
            Undiscounted prices, (agents, actions).
        """
        action = np.arange(self.actions)
        parts = np.stack([action % SENSOR == INSPECT, action % SENSOR == REPAIR, action >= SENSOR])
        return jnp.sum(self.prices[:, :, None] * parts, 1)

    def system_failure(self, year: ArrayLike, failed: Float[Array, " agents"]) -> Float[Array, ""]:
        """Combine the components' failure probabilities, level by level.

        Args:
            year: Counted from 0; it sets the risk of the levels with no agents.
            failed: The probability that each agent's component has failed, (agents,).

        Returns:
            The probability that the structure has failed.

        Raises:
            InputError: If `failed` does not have one entry for each agent.
        """
        check_shapes(kinds=(self.kinds, "agents"), failed=(failed, "agents ..."))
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
    """The environment of a structure that fails with any of its levels. Runs on the host.

    Args:
        levels: The parts in series. At least one must have prices.
        failure_cost: Of the structure's failure, in the unit of the levels' prices.
        discount: The discount factor of one year.
        campaign_cost: Paid once in each year in which any agent acts.
        sensors: How sensors read. Without it, none can be installed.

    Returns:
        The environment, with an agent for each component of a priced level, in order.

    Raises:
        InputError: If a level's numbers or prices make no sense, or the components' tables do not
            agree in shape.

    Example:
        >>> import numpy as np
        >>> from jaxowt.planning.agents import Component, Level, make_environment, reset
        >>> growth = np.tile([[0.9, 0.1], [0.0, 1.0]], (5, 1, 1, 1))  # Intact or failed.
        >>> weld = Component(np.eye(2, 1), growth, np.array([0.0, 1.0]), np.array([0.0, 1.0]))
        >>> pair = Level(weld, count=2, needed=1, inspection_cost=1.0, repair_cost=10.0)
        >>> env = make_environment([pair], failure_cost=1000.0, discount=0.95)
        >>> round(float(env.system_failure(1, reset(env).outlook.next_year)), 4)
        0.01
    """
    for index, level in enumerate(levels):
        tables = level.component
        sizes = check_shapes(
            start=(tables.start, "depths loads"),
            transition=(tables.transition, "years loads depths depths"),
            detection=(tables.detection, "depths"),
        )
        check_shapes(load_edges=(tables.load_edges, f"{sizes['loads'] + 1}"))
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
