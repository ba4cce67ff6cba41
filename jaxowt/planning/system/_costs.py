"""Many simulated lives of a system: a strategy's cost by cause, and as a thing to tune."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.planning.system._life import SystemLife, simulate_life
from jaxowt.planning.system._problem import AbstractStrategy, SystemProblem
from jaxowt.planning.system._strategies import FiveParameterRule
from jaxowt.planning.system._tables import SystemTables, control_variates, prepare
from jaxowt.planning.system._worth import WorthRule
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability.monte_carlo._driver import AbstractJob, collect
from jaxowt.probability.monte_carlo._run import Run

prepared = kernel(prepare)


def batch_size(problem: SystemProblem) -> int:
    """Lives to simulate at a time: a power of two, few enough to stay in a processor's cache.

    A farm's tables never fit there, and at least eight lives share each reading of them.
    """
    return 2 ** int(np.clip(np.log2(1500 / problem.system.present.size), 3, 7))


def _same(strategy: AbstractStrategy) -> AbstractStrategy:
    return strategy


def _check_calendar(strategy: AbstractStrategy, problem: SystemProblem) -> None:
    if isinstance(strategy, WorthRule) and len(strategy.calendar) < problem.years:
        check_shapes(calendar=(strategy.calendar, str(problem.years)))


class SystemCost(eqx.Module):
    """The cost of one life, as `tune` takes it. It has no derivative: give `tune` a `spread`.

    Args:
        problem: The coupled hotspots.
        build: From the parameters to a strategy. By default they are the strategy.
        exact: Whether a frame's failures are corrected for its failing only once. Without that they
            have less noise, and a bias where damage lasts.

    Attributes:
        tables: The problem, laid out for simulation.
    """

    tables: SystemTables
    exact: Array
    build: Callable[[Any], AbstractStrategy] = eqx.field(static=True)

    def __init__(
        self,
        problem: SystemProblem | SystemTables,
        build: Callable[[Any], AbstractStrategy] = _same,
        *,
        exact: bool = False,
    ) -> None:
        self.tables = problem if isinstance(problem, SystemTables) else prepared(problem)
        self.exact, self.build = jnp.asarray(exact), build

    def __call__(self, parameters: Any, key: PRNGKeyArray, softness: Array) -> Array:
        """Simulate one life.

        Args:
            parameters: What `build` takes.
            key: Draws the cracks and the inspection results.
            softness: Not used: the rule is always hard.

        Returns:
            The life's cost, discounted to today.
        """
        strategy = self.build(parameters)
        _check_calendar(strategy, self.tables.problem)
        return simulate_life(key, self.tables, strategy, exact=self.exact).costs.sum()


class SystemSimulation(NamedTuple):
    """Every simulated life's totals.

    Attributes:
        causes: (lives, causes). Costs, discounted to today, in the order of `SystemLife.costs`.
        failures: (lives, years, structures). As `SystemLife.failures`.
        campaigns: (lives, years, 2). 1 for a campaign of repairs at a year's start; for one of
            inspections at its end.
        control_variates: (lives, measures). How much worse than expected today's cracks are. Each
            measure has the mean 0.
        mean: The mean life, if it was asked for.
        inspects_today: Whether there is a campaign of inspections today, as in all lives alike.
    """

    causes: Float[np.ndarray, "lives causes"]
    failures: Float[np.ndarray, "lives years structures"]
    campaigns: Float[np.ndarray, "lives years 2"]
    control_variates: Float[np.ndarray, "lives measures"]
    mean: SystemLife | None
    inspects_today: bool = False

    @property
    def luck(self) -> Float[np.ndarray, "lives measures"]:
        """Another name for `control_variates`."""
        return self.control_variates

    @property
    def works(self) -> bool:
        """Whether any life has a campaign."""
        return bool(self.inspects_today or self.campaigns.any())

    @property
    def costs(self) -> Float[np.ndarray, " lives"]:
        """Each life's cost, discounted to today."""
        return self.causes.sum(1)

    @property
    def cost(self) -> Estimate:
        """The mean cost with its standard error, which leaves out that of the sampled cells."""
        return Estimate(*map(jnp.asarray, from_replicates(self.costs)))


class _SystemJob(AbstractJob):
    quick: ClassVar[bool] = True

    tables: SystemTables
    strategy: AbstractStrategy
    quiet: Array
    mean_life: bool

    def sampler(self) -> Callable[[PRNGKeyArray], tuple]:
        def life(key: PRNGKeyArray) -> SystemLife:
            return simulate_life(key, self.tables, self.strategy, quiet=self.quiet)

        def batch(key: PRNGKeyArray) -> tuple:
            keys = jax.random.split(key, batch_size(self.tables.problem))
            lives = jax.vmap(life)(keys)
            variates = jax.vmap(control_variates, (0, None))(keys, self.tables)
            today = lives.inspected_today is not None and lives.inspected_today.any()
            campaigns = jnp.stack([lives.repaired.any((2, 3)), lives.inspected.any((2, 3))], 2)
            mean = jax.tree.map(lambda x: x.mean(0), lives) if self.mean_life else None
            return lives.costs.sum(1), lives.failures, campaigns, variates, mean, jnp.asarray(today)

        return batch


def simulate_system(
    key: PRNGKeyArray,
    problem: SystemProblem | SystemTables,
    strategy: AbstractStrategy | None,
    *,
    lives: int = 4096,
    quiet: bool = False,
    mean_life: bool = False,
    run: Run | None = None,
) -> SystemSimulation:
    """Simulate a strategy on coupled hotspots, with the exact belief in every life.

    Args:
        key: One key gives every strategy the same cracks and results: common random numbers.
        problem: From `jaxowt.system_problem`, or `SystemCost.tables`.
        strategy: With `None`, nothing is done.
        lives: The least number of lives. It is rounded up to whole batches.
        quiet: No inspection finds anything, so that the mean life is the calendar for that case.
        mean_life: Whether to return the mean life too.
        run: Devices, progress and a checkpoint for a long run.

    Returns:
        Each life's totals. Their `cost` is the mean with its error.

    Raises:
        InputError: If the strategy's arrays or masks do not fit the problem.
    """
    tables = problem if isinstance(problem, SystemTables) else prepared(problem)
    strategy = FiveParameterRule(blind=True) if strategy is None else strategy
    _check_calendar(strategy, tables.problem)
    job = _SystemJob(tables, strategy, jnp.asarray(quiet), mean_life)
    batches = -(-lives // batch_size(tables.problem))
    *totals, means, today = jax.device_get(collect(key, job, batches, run))
    causes, failures, campaigns, variates = (np.concatenate(each).astype(float) for each in totals)
    mean = jax.tree.map(lambda x: x.mean(0), means)
    return SystemSimulation(causes, failures, campaigns, variates, mean, bool(today.any()))


def differentiable_cost(
    keys: Array, problem: SystemProblem, strategy: AbstractStrategy, idle: Array
) -> Float[Array, ""]:
    """The mean cost of these lives, with a derivative to `problem` that averages correctly.

    The actions that follow each run of results are held fixed. A change of the model moves the
    risks along that run, and makes the run more or less likely, which is the second term.
    """
    tables = prepare(problem)
    lives = jax.vmap(lambda key: simulate_life(key, tables, strategy, idle=idle))(keys)
    costs, logs = lives.costs.sum(2), lives.log_evidence
    surprise = jax.lax.stop_gradient(costs - costs.mean(0)) * len(keys) / (len(keys) - 1)
    return jnp.sum(costs + surprise * (logs - jax.lax.stop_gradient(logs))) / len(keys)
