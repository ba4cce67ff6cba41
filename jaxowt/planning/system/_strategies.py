"""Strategies for coupled hotspots: five parameters, and each hotspot's own plan."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Int

from jaxowt.belief._detection import as_float
from jaxowt.planning.pomdp._policy import Policy, first_nodes, stack_policies
from jaxowt.planning.system._problem import AbstractStrategy, Mask, View


def _ranks(priority: Array) -> Array:
    """How many hotspots of its structure come before each."""
    size = priority.shape[1]
    if size > 64:
        return jnp.argsort(jnp.argsort(-priority, 1), 1)
    own, other = priority[:, :, None], priority[:, None, :]
    return jnp.sum((other > own) | ((other == own) & jnp.tri(size, k=-1, dtype=bool)), 2)


class FiveParameterRule(AbstractStrategy):
    """The strategy of Farhan et al., section 6.2, on each structure.

    Campaigns come at an interval, and in any year after which the structure's failure probability
    would pass a threshold. In service, today is such a year too. The defaults never inspect.

    Attributes:
        interval: Years between campaigns, from the start of service. It need not be whole: its
            multiples are rounded.
        threshold: The annual failure probability that calls a further campaign.
        count: How many hotspots of each structure a campaign inspects, rounded: those with the
            highest failure probability × stake^`exponent`.
        exponent: The weight of the stake in that priority.
        repair_depth: A crack that reads so many mm or more is repaired: at once, or today if it was
            found earlier.
        blind: Never inspect, and repair the hotspots that would have been inspected.
        today: In service, 1 holds a campaign today and -1 none. 0 leaves it to the rule.

    Example:
        >>> from jaxowt.planning import FiveParameterRule
        >>> rule = FiveParameterRule(interval=8, threshold=1e-3, count=6, repair_depth=1)
        >>> float(rule.exponent)
        1.0
    """

    interval: Array = eqx.field(converter=as_float, default=1e6)
    threshold: Array = eqx.field(converter=as_float, default=1e6)
    count: Array = eqx.field(converter=as_float, default=1e6)
    exponent: Array = eqx.field(converter=as_float, default=1.0)
    repair_depth: Array = eqx.field(converter=as_float, default=0.0)
    blind: Array = eqx.field(converter=jnp.asarray, default=False)
    today: Array = eqx.field(converter=as_float, default=0.0)

    def _chosen(self, view: View, among: Mask) -> Mask:
        before, after = (jnp.floor((view.year + half) / self.interval) for half in (-0.5, 0.5))
        due = ((after > before) & (view.year > 0)) | (view.risk > self.threshold)
        due = jnp.where(view.today & (jnp.abs(self.today) > 0.5), self.today > 0, due)
        priority = jnp.log(view.failure[..., 1] + 1e-30)
        priority += self.exponent * jnp.log(view.stake + 1e-30)
        ranks = _ranks(jnp.where(among, priority, -jnp.inf))
        return due[:, None] & (ranks + 0.5 < self.count) & among

    def _deep(self, view: View) -> Mask:
        found = (view.outcome > 0) | (view.today & (view.reading >= 0))
        return found & (view.reading >= self.repair_depth)

    def inspect(self, view: View, memory: Any) -> Mask:
        return self._chosen(view, view.present) & ~self.blind

    def inspect_today(self, view: View, memory: Any, allowed: Mask) -> Mask:
        return self._chosen(view, allowed & ~self._deep(view)) & ~self.blind

    def repair(self, view: View, memory: Any) -> Mask:
        return jnp.where(self.blind, self._chosen(view, view.present), self._deep(view))


class OneOf(AbstractStrategy):
    """The strategy that `chosen` names. Unlike strategies then share one compiled simulation."""

    strategies: tuple[AbstractStrategy, ...]
    chosen: Int[Array, ""] = eqx.field(converter=jnp.asarray)

    def _decide(self, method: str, view: View, memory: Any, *more: Mask) -> Mask:
        pairs = zip(self.strategies, memory, strict=True)
        branches = [
            functools.partial(getattr(each, method), view, own, *more) for each, own in pairs
        ]
        return jax.lax.switch(self.chosen, branches)

    def inspect(self, view: View, memory: Any) -> Mask:
        return self._decide("inspect", view, memory)

    def repair(self, view: View, memory: Any) -> Mask:
        return self._decide("repair", view, memory)

    def inspect_today(self, view: View, memory: Any, allowed: Mask) -> Mask:
        return self._decide("inspect_today", view, memory, allowed)

    def remember_today(self, memory: Any, view: View, outcome: Array) -> Any:
        pairs = zip(self.strategies, memory, strict=True)
        return tuple(each.remember_today(own, view, outcome) for each, own in pairs)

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

    def inspect_today(self, view: View, memory: Any, allowed: Mask) -> Mask:
        return jax.vmap(first_nodes)(self.policies)[0][self.index] > 0

    def remember_today(self, memory: Any, view: View, outcome: Array) -> Any:
        nodes = jax.vmap(first_nodes)(self.policies)[1]
        return memory[0], nodes[self.index, outcome].astype(self.index.dtype)

    def inspect(self, view: View, memory: Any) -> Mask:
        return self._at(self.policies.inspection, self._mended(memory)) > 0

    def repair(self, view: View, memory: Any) -> Mask:
        return self._at(self.policies.repair, memory) > 0

    def remember(self, memory: Any, view: View, repaired: Mask, outcome: Array) -> Any:
        step, node = self._mended(memory)
        return step + 1, jnp.asarray(self.policies.following)[self.index, step, node, outcome]
