"""Plain simulation of blades under a rule: the check on every figure that is computed otherwise."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxowt._shapes import check_shapes
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._numerics import dot
from jaxowt.operations.blades._chain import BladeRule, BladeTables, blade_tables, check_rule
from jaxowt.probability._estimate import Estimate
from jaxowt.probability._hashed_key import hashed_key
from jaxowt.probability.monte_carlo._driver import AbstractJob, collect
from jaxowt.probability.monte_carlo._mean import AbstractMean, sampled_mean, whole_chunks
from jaxowt.probability.monte_carlo._run import Run

_CHUNK = 4096  # Blades.


class Month(NamedTuple):
    """The last axis is the blade."""

    state: Array  # At the month's end, before any renewal, as is the next.
    belief: Array
    deciding: Array  # The belief on which the inspection was decided.
    inspected: Array
    repaired: Array
    failed: Array


def _draw(uniform: Array, table: Array, state: Array) -> Array:
    """An outcome from each blade's row of `table`; one past the last if the row sums to less."""
    return jnp.sum(jnp.cumsum(table, 1).T[:, state] <= uniform, 0, dtype=state.dtype)


def pass_month(
    key: PRNGKeyArray, tables: BladeTables, rule: BladeRule, last: Month, month: Array
) -> Month:
    """A blade that was repaired or failed in the `last` month starts anew."""
    states, renewed = len(tables.start), last.repaired | last.failed
    growing, monitoring, seeing = jax.random.uniform(
        jax.random.fold_in(key, month), (3, len(renewed))
    )
    state = _draw(growing, tables.growth, jnp.where(renewed, 0, last.state))
    failed, state = state == states, jnp.minimum(state, states - 1)
    alarm = _draw(monitoring, tables.alarms.T[:, :2], state)
    belief = dot(tables.growth.T, jnp.where(renewed, tables.start[:, None], last.belief))
    belief *= jnp.where((rule.monitored > 0) | (rule.alarm > 0), tables.alarms.T[:, alarm], 1.0)
    deciding = belief / jnp.maximum(belief.sum(0), 1e-30)
    inspected = ~failed & rule.inspects(month, alarm, dot(tables.outlook, deciding))
    found = inspected & (seeing < tables.detection[state])
    missed = deciding * (1 - inspected * tables.detection[:, None])
    belief = jnp.where(found, jnp.arange(states)[:, None] == state, missed)
    return Month(state, belief, deciding, inspected, found & (state >= rule.repair_from), failed)


def new_blades(tables: BladeTables, blades: int) -> Month:
    no, belief = jnp.zeros(blades, bool), jnp.tile(tables.start[:, None], blades)
    return Month(jnp.zeros(blades, jnp.int32), belief, belief, no, no, no)


class _LifeCosts(AbstractMean):
    chain: MarkovChain
    rule: BladeRule
    prices: Float[Array, "3 months"]

    def samples(self, key: PRNGKeyArray) -> Array:
        tables, key, months = blade_tables(self.chain), hashed_key(key), self.prices.shape[1]

        def step(state: tuple[Month, Array], now: tuple[Array, Array]) -> tuple[tuple, None]:
            (last, cost), (month, price) = state, now
            this = pass_month(key, tables, self.rule, last, month)
            cost += price[0] * this.inspected + price[1] * this.repaired + price[2] * this.failed
            return (this, cost), None

        start = new_blades(tables, self.chunk_size), jnp.zeros(self.chunk_size)
        calendar = jnp.arange(1, months + 1), self.prices.at[:2, -1].set(0.0).T
        return jax.lax.scan(step, start, calendar)[0][1]


def simulate_blade_cost(
    key: PRNGKeyArray,
    chain: MarkovChain,
    rule: BladeRule,
    prices: Float[Array, "3 months"],
    *,
    blades: int = 1 << 15,
    run: Run | None = None,
) -> Estimate:
    """The lifetime cost of one blade under any rule, by plain Monte Carlo simulation.

    Args:
        key: A JAX random key.
        chain: The blade's monthly chain, from `blade_chain`.
        rule: When to inspect and repair.
        prices: Of an inspection, a repair and a failure in each month, (3, months), from
            `BladeCosts.prices`.
        blades: The lives to simulate, rounded up to a multiple of 4,096.
        run: Where to sample, what to resume, and whom to tell of progress.

    Returns:
        The mean cost and its standard error.

    Raises:
        InputError: If `prices` has another shape, or a field of the rule is not one number.
    """
    check_rule(rule)
    check_shapes(prices=(prices, "3 months"))
    return sampled_mean(key, _LifeCosts(chain, rule, prices, chunk_size=_CHUNK), blades, run)


class _Warnings(AbstractJob):
    chain: MarkovChain
    rule: BladeRule
    months: int = eqx.field(static=True)

    def sampler(self) -> Callable[[PRNGKeyArray], tuple[Array, Array]]:
        return lambda key: self._times(hashed_key(key))

    def _times(self, key: PRNGKeyArray) -> tuple[Array, Array]:
        tables = blade_tables(self.chain)

        def step(state: tuple[Month, Array, Array], month: Array) -> tuple[tuple, None]:
            last, decided, failed = state
            this = pass_month(key, tables, self.rule, last, month)
            decided = jnp.where(this.repaired & (decided == 0) & (failed == 0), month, decided)
            failed = jnp.where(this.failed & (failed == 0), month, failed)
            return (this._replace(repaired=jnp.zeros(_CHUNK, bool)), decided, failed), None

        none = jnp.zeros(_CHUNK, int)
        start = new_blades(tables, _CHUNK), none, none
        return jax.lax.scan(step, start, jnp.arange(1, self.months + 1))[0][1:]


def simulate_blade_warnings(
    key: PRNGKeyArray,
    chain: MarkovChain,
    rule: BladeRule,
    months: int,
    *,
    blades: int = 1 << 15,
    run: Run | None = None,
) -> tuple[Int[Array, " blades"], Int[Array, " blades"]]:
    """The month of the decision to repair, and of the failure if that repair is left undone.

    0 is no decision before the failure, or no failure within `months`.
    """
    job = _Warnings(chain, rule, months)
    decided, failed = collect(key, job, whole_chunks(blades, _CHUNK), run)
    return decided.ravel()[:blades], failed.ravel()[:blades]
