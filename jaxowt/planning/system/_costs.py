"""Many simulated lives of a system: a strategy's cost by cause, and as a thing to tune."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._kernels import kernel
from jaxowt.planning.system._life import Life, simulate_life
from jaxowt.planning.system._problem import AbstractStrategy, SystemProblem
from jaxowt.planning.system._strategies import FiveParameterRule
from jaxowt.planning.system._tables import Prepared, luck_of, prepare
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


class SystemCost(eqx.Module):
    """The cost of one life, for `tune`. `build` turns the parameters into a strategy.

    Unless `exact`, a frame's failures are counted with less noise, and a bias where damage lasts.
    """

    tables: Prepared
    exact: Array
    build: Callable[[Any], AbstractStrategy] = eqx.field(static=True)

    def __init__(
        self,
        problem: SystemProblem | Prepared,
        build: Callable[[Any], AbstractStrategy] = _same,
        *,
        exact: bool = False,
    ) -> None:
        self.tables = problem if isinstance(problem, Prepared) else prepared(problem)
        self.exact, self.build = jnp.asarray(exact), build

    def __call__(self, parameters: Any, key: PRNGKeyArray, softness: Array) -> Array:
        return simulate_life(key, self.tables, self.build(parameters), exact=self.exact).costs.sum()


class Simulated(NamedTuple):
    """Every life's totals, and the mean life if it was asked for."""

    causes: Float[np.ndarray, "lives causes"]  # Discounted costs, in the order of `CAUSES`.
    failures: Float[np.ndarray, "lives years structures"]
    campaigns: Float[np.ndarray, "lives years 2"]  # 1 for a campaign of repairs; of inspections.
    luck: Float[np.ndarray, "lives measures"]  # How bad the cracks were; each has the mean 0.
    mean: Life | None

    @property
    def costs(self) -> Float[np.ndarray, " lives"]:
        return self.causes.sum(1)

    @property
    def cost(self) -> Estimate:
        return Estimate(*map(jnp.asarray, from_replicates(self.costs)))


class _Lives(AbstractJob):
    quick: ClassVar[bool] = True

    tables: Prepared
    strategy: AbstractStrategy
    quiet: Array
    mean_life: bool

    def sampler(self) -> Callable[[PRNGKeyArray], tuple]:
        def life(key: PRNGKeyArray) -> Life:
            return simulate_life(key, self.tables, self.strategy, quiet=self.quiet)

        def batch(key: PRNGKeyArray) -> tuple:
            keys = jax.random.split(key, batch_size(self.tables.problem))
            lives, luck = jax.vmap(life)(keys), jax.vmap(luck_of, (0, None))(keys, self.tables)
            campaigns = jnp.stack([lives.repaired.any((2, 3)), lives.inspected.any((2, 3))], 2)
            mean = jax.tree.map(lambda x: x.mean(0), lives) if self.mean_life else None
            return lives.costs.sum(1), lives.failures, campaigns, luck, mean

        return batch


def simulate_system(
    key: PRNGKeyArray,
    problem: SystemProblem | Prepared,
    strategy: AbstractStrategy | None,
    *,
    lives: int = 4096,
    quiet: bool = False,
    mean_life: bool = False,
    run: Run | None = None,
) -> Simulated:
    """At least `lives` lives. One key gives the same cracks and luck to every strategy.

    With no `strategy` nothing is done. With `quiet` no inspection finds anything, so the
    `mean_life` is the calendar for that case.
    """
    tables = problem if isinstance(problem, Prepared) else prepared(problem)
    strategy = FiveParameterRule(blind=True) if strategy is None else strategy
    job = _Lives(tables, strategy, jnp.asarray(quiet), mean_life)
    *totals, means = jax.device_get(collect(key, job, -(-lives // batch_size(tables.problem)), run))
    causes, failures, campaigns, luck = (np.concatenate(column).astype(float) for column in totals)
    return Simulated(causes, failures, campaigns, luck, jax.tree.map(lambda x: x.mean(0), means))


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
