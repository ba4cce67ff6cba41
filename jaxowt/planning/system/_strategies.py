"""Strategies for coupled hotspots: five parameters, a richer rule, and each hotspot's own plan."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from jaxowt.belief._detection import as_float
from jaxowt.planning.pomdp._policy import Policy, stack_policies
from jaxowt.planning.system._problem import AbstractStrategy, Mask, View, WorkPrices


def _ranks(priority: Array) -> Array:
    """How many hotspots of its structure come before each."""
    size = priority.shape[1]
    if size > 64:
        return jnp.argsort(jnp.argsort(-priority, 1), 1)
    own, other = priority[:, :, None], priority[:, None, :]
    return jnp.sum((other > own) | ((other == own) & jnp.tri(size, k=-1, dtype=bool)), 2)


class FiveParameterRule(AbstractStrategy):
    """The strategy of Farhan et al., section 6.2, on each structure.

    Campaigns come every `interval` years, and in any year after which the structure's failure
    probability would pass `threshold`. They inspect the `count` hotspots with the highest failure
    probability × stake^`exponent`. A crack that reads `repair_depth` mm or deeper is repaired.
    An interval need not be whole: its multiples are rounded, as is the count.

    A `blind` rule never inspects, and repairs the hotspots that it would have inspected.
    """

    interval: Array = eqx.field(converter=as_float, default=1e6)
    threshold: Array = eqx.field(converter=as_float, default=1e6)
    count: Array = eqx.field(converter=as_float, default=1e6)
    exponent: Array = eqx.field(converter=as_float, default=1.0)
    repair_depth: Array = eqx.field(converter=as_float, default=0.0)
    blind: Array = eqx.field(converter=jnp.asarray, default=False)

    def _chosen(self, view: View) -> Mask:
        before, after = (jnp.floor((view.year + half) / self.interval) for half in (-0.5, 0.5))
        due = ((after > before) & (view.year > 0)) | (view.risk > self.threshold)
        priority = jnp.log(view.failure[..., 1] + 1e-30)
        priority += self.exponent * jnp.log(view.stake + 1e-30)
        ranks = _ranks(jnp.where(view.present, priority, -jnp.inf))
        return due[:, None] & (ranks + 0.5 < self.count)

    def inspect(self, view: View, memory: Any) -> Mask:
        return self._chosen(view) & ~self.blind

    def repair(self, view: View, memory: Any) -> Mask:
        deep = (view.outcome > 0) & (view.reading >= self.repair_depth)
        return jnp.where(self.blind, self._chosen(view), deep)


def _worthwhile(gain: Array, prices: WorkPrices, bias: Array) -> Array:
    """The hotspots with a gain, on the structures where their gains pay for the transit."""
    visit = jnp.maximum(gain, 0).sum(1) > jnp.exp(bias) * prices.transit
    return (gain > 0) & visit[:, None]


def _log_ratio(values: Array, present: Array) -> Array:
    """The logarithm of each value over their geometric mean."""
    logs = jnp.log(values + 1e-6)
    return jnp.clip(logs - jnp.mean(logs, where=present), -3, 3)


class WorthRule(AbstractStrategy):
    """Work on a hotspot where the loss that it may avert passes its price; sail when enough does.

    Every parameter is a logarithmic correction of that balance, so zeros make a sensible start.
    """

    horizons: Float[Array, "3 4"]  # Weights of `View.exposure`: to inspect, to sail, to repair.
    ageing: Float[Array, "3 4"]  # Over the remaining life: to inspect, to repair, to sail.
    inspecting: Float[Array, " 7"]
    sailing: Float[Array, " 3"]
    repairing: Float[Array, " 5"]
    calendar: Float[Array, " years"]  # Against sailing, in each remaining year.

    @classmethod
    def neutral(cls, years: int) -> "WorthRule":
        return cls(*(jnp.zeros(shape) for shape in ((3, 4), (3, 4), 7, 3, 5, years)))

    def _averted(self, view: View, row: int, base: Sequence[float]) -> Array:
        return jnp.sum(view.exposure * jnp.asarray(base) * jnp.exp(self.horizons[row]), 2)

    def _ageing(self, view: View, row: int) -> Array:
        position = 3 * (1 - view.years_left / len(self.calendar))
        return jnp.sum(jnp.maximum(1 - jnp.abs(position - jnp.arange(4)), 0) * self.ageing[row])

    def inspect(self, view: View, memory: Any) -> Mask:
        prices = view.costs.inspection
        level, stake, dear, waited, alarm, transit, news = self.inspecting
        bias = level + self._ageing(view, 0) + waited * jnp.log(view.waited / 6) / 2
        bias += stake * _log_ratio(view.stake, view.present) / 2
        bias += dear * _log_ratio(prices.hotspot, view.present) / 2
        averted = self._averted(view, 0, (0.25, 0.25, 0.1, 0.002))
        # A result also tells of the structure's other hotspots.
        averted += 0.1 * jnp.exp(news) * view.detection * averted.sum(1, keepdims=True)
        price = prices.hotspot + 0.05 * jnp.exp(alarm) * view.detection * view.costs.repair.hotspot
        gain = jnp.exp(bias) * averted - price
        chosen = _worthwhile(gain * view.present, prices, transit)

        level, work, vessel = self.sailing
        urgency = jnp.sum(chosen * self._averted(view, 1, (0.5, 0.1, 0.01, 0.001)))
        outlay = jnp.exp(vessel) * prices.campaign + jnp.exp(work) * jnp.sum(chosen * price) / 6
        step = len(self.calendar) - 1 - view.years_left
        against = self.calendar[step] - level - self._ageing(view, 2)
        return chosen & (urgency > jnp.exp(against) * outlay)

    def repair(self, view: View, memory: Any) -> Mask:
        prices, (level, deep, stale, transit, vessel) = view.costs.repair, self.repairing
        depth = jnp.where(jnp.isinf(view.reading), 1.0, jnp.maximum(view.reading, 0.2))
        bias = level + self._ageing(view, 1) + deep * jnp.log(depth) / 2
        bias += stale * (view.outcome == 0)
        gain = jnp.exp(bias) * self._averted(view, 2, (0.5, 0.5, 0.2, 0.05)) - prices.hotspot
        chosen = _worthwhile(gain * (view.reading >= 0), prices, transit)
        outlay = jnp.exp(vessel) * (prices.campaign + view.costs.engineering)
        return chosen & (jnp.sum(chosen * gain) > outlay)


class OneOf(AbstractStrategy):
    """The strategy that `chosen` names. Unlike strategies then share one compiled simulation."""

    strategies: tuple[AbstractStrategy, ...]
    chosen: Int[Array, ""] = eqx.field(converter=jnp.asarray)

    def _decide(self, method: str, view: View, memory: Any) -> Mask:
        pairs = zip(self.strategies, memory, strict=True)
        branches = [functools.partial(getattr(each, method), view, own) for each, own in pairs]
        return jax.lax.switch(self.chosen, branches)

    def inspect(self, view: View, memory: Any) -> Mask:
        return self._decide("inspect", view, memory)

    def repair(self, view: View, memory: Any) -> Mask:
        return self._decide("repair", view, memory)

    def first_memory(self) -> tuple[Any, ...]:
        return tuple(each.first_memory() for each in self.strategies)

    def remember(self, memory: Any, view: View, repaired: Mask, outcome: Array) -> Any:
        pairs = zip(self.strategies, memory, strict=True)
        return tuple(each.remember(own, view, repaired, outcome) for each, own in pairs)

    @classmethod
    def among(cls, strategy: AbstractStrategy, all_: Iterable[AbstractStrategy]) -> "OneOf":
        """`strategy`, in a form that is the same for every one of `all_`."""
        kinds = {type(each): each for each in all_} | {type(strategy): strategy}
        return cls(tuple(kinds.values()), list(kinds).index(type(strategy)))


class SeparatePlans(AbstractStrategy):
    """Each hotspot follows a policy made for it alone. Visits that fall in one year are shared."""

    policies: Policy  # With an axis in front that counts the different ones.
    index: Int[Array, "structures hotspots"]  # Each hotspot's policy.

    def __init__(self, policies: Sequence[Policy], index: ArrayLike) -> None:
        self.policies = jax.tree.map(lambda x: jnp.asarray(x, int), stack_policies(policies))
        self.index = jnp.asarray(index, int)

    def _at(self, table: Any, memory: tuple[Array, Array]) -> Array:
        return table[self.index, *memory]

    def _mended(self, memory: tuple[Array, Array]) -> tuple[Array, Array]:
        repairs = self._at(self.policies.repair, memory) > 0
        return memory[0], jnp.where(repairs, self._at(self.policies.cleared, memory), memory[1])

    def first_memory(self) -> tuple[Array, Array]:
        return jnp.zeros((), int), jnp.zeros_like(self.index)

    def inspect(self, view: View, memory: Any) -> Mask:
        return self._at(self.policies.inspection, self._mended(memory)) > 0

    def repair(self, view: View, memory: Any) -> Mask:
        return self._at(self.policies.repair, memory) > 0

    def remember(self, memory: Any, view: View, repaired: Mask, outcome: Array) -> Any:
        step, node = self._mended(memory)
        return step + 1, jnp.asarray(self.policies.following)[self.index, step, node, outcome]
