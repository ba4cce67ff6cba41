"""A planning problem: two deterioration models, the prices and the order of events.

Step t runs from t to t + 1 years after today. It opens with the choice of a repair; then the crack
grows and may fail; it closes with the choice of an inspection. In the standard timing that repair
belongs to the end of the year before. With one action a year it fills the year instead.
"""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool

from jaxowt.belief._detection import as_float
from jaxowt.belief._deterioration import AbstractDeterioration
from jaxowt.belief._numerics import dot


class Costs(eqx.Module):
    """Prices in one currency, and the discount factor γ of one year."""

    failure: Array = eqx.field(converter=as_float)
    inspections: Array = eqx.field(converter=as_float)  # One for each method.
    repairs: Array = eqx.field(converter=as_float)  # One for each method, or (methods, states).
    discount: Array = eqx.field(converter=as_float)


class Allowed(NamedTuple):
    """The choices open at each step. Column 0 is to do nothing."""

    repairs: Bool[Array | np.ndarray, "years repairs"]
    inspections: Bool[Array | np.ndarray, "years inspections"]


class Problem(eqx.Module):
    """One joint over its remaining years.

    `current` is today's crack and `renewed` the one that a repair leaves; their tables have equal
    shapes. `keeps_load` tells, for each repair, whether the load's class outlasts it.
    """

    current: AbstractDeterioration
    renewed: AbstractDeterioration
    costs: Costs
    one_action_a_year: bool = eqx.field(static=True, default=False)
    keeps_load: tuple[bool, ...] | None = eqx.field(static=True, default=None)
    allowed: Allowed | None = None

    @property
    def years(self) -> int:
        return len(self.current.risk)

    def choices(self) -> Allowed:
        """A NumPy copy of what is allowed, which by default is everything."""
        if self.allowed is not None:
            return Allowed(*map(np.array, self.allowed))
        counts = len(self.costs.repairs), len(self.costs.inspections)
        return Allowed(*(np.ones((self.years, 1 + count), bool) for count in counts))

    def repair_year(self, step: int) -> int:
        """The year, counted from today, that a repair at `step` belongs to."""
        return step + self.one_action_a_year

    def force(self, year: int, *, inspection: int = 0, repair: int = 0) -> "Problem":
        """The problem with one action prescribed in `year`, counted from today, come what may.

        With neither an `inspection` nor a `repair`, nothing is done in that year.
        """
        repairs, inspections = allowed = self.choices()
        step = year - self.one_action_a_year
        if (repair or not inspection or self.one_action_a_year) and step < self.years:
            repairs[step] = np.arange(repairs.shape[1]) == repair
        if year > 0 and (not repair or self.one_action_a_year):
            inspections[year - 1] = np.arange(inspections.shape[1]) == inspection
        return dataclasses.replace(self, allowed=allowed)


class Tables(NamedTuple):
    """A problem laid out for the kernels.

    Stage k < years is step k of today's crack; stage years + k is a renewed crack at age k.
    Method 0 of either kind is to do nothing.
    """

    risk: Array  # (stages, states)
    transition: Array | None  # (stages, states, states)
    likelihood: Array  # (stages, inspections + 1, outcomes, states), at the step's end
    success: Array | None  # (stages, repairs + 1, states), at the step's start
    load_classes: Array  # (2, classes, states): of today's crack, of a renewed one
    carry: Array  # (repairs + 1, classes, classes): the load's class before and after
    births: Array  # (classes, states): the belief in a renewed crack, given its class
    failure_price: Array  # (years,), discounted to today, as are the next two
    inspection_price: Array  # (years, inspections + 1)
    repair_price: Array  # (years, repairs + 1, states or 1)
    allowed: Allowed

    @property
    def years(self) -> int:
        return len(self.failure_price)

    def advance(self, stage: ArrayLike, beliefs: Array) -> Array:
        """Beliefs a year later."""
        return beliefs if self.transition is None else dot(beliefs, self.transition[stage])

    def pull_back(self, stage: ArrayLike, values: Array) -> Array:
        """Values by next year's state, as expectations from this year's."""
        return values if self.transition is None else dot(values, self.transition[stage].T)

    def clears(self, stage: ArrayLike, repair: ArrayLike) -> Array:
        """The probability that `repair` clears each state. Repair 0 clears none."""
        if self.success is None:
            return (jnp.asarray(repair) > 0).astype(self.risk.dtype)[..., None]
        return self.success[stage, repair]

    def classes(self, stage: ArrayLike) -> Array:
        """The load classes of the crack that `stage` belongs to."""
        return self.load_classes[(jnp.asarray(stage) >= self.years).astype(int)]


def tabulate(problem: Problem) -> Tables:
    current, renewed, costs, years = problem.current, problem.renewed, problem.costs, problem.years

    def both(name: str, steps: slice = slice(None)) -> Array:
        return jnp.concatenate([getattr(model, name)[steps] for model in (current, renewed)])

    likelihood = both("likelihood", slice(1, None))
    unseen = jnp.zeros_like(likelihood[:, :1]).at[:, :, 0].set(1.0)
    success = None
    if current.success is not None:
        success = jnp.pad(both("success", slice(-1)), ((0, 0), (1, 0), (0, 0)))

    shares = renewed.load_classes * renewed.start
    prior = shares.sum(1, keepdims=True)
    repairs = len(costs.repairs)
    keeps = jnp.array([False, *(problem.keeps_load or [False] * repairs)])
    opening = costs.discount ** jnp.arange(years)
    closing = opening * (1.0 if problem.one_action_a_year else costs.discount)
    repair_prices = jnp.pad(costs.repairs.reshape(repairs, -1), ((1, 0), (0, 0)))
    return Tables(
        risk=both("risk"),
        transition=None if current.transition is None else both("transition"),
        likelihood=jnp.concatenate([unseen, likelihood], 1),
        success=success,
        load_classes=jnp.stack([current.load_classes, renewed.load_classes]),
        carry=jnp.where(keeps[:, None, None], jnp.eye(len(prior)), prior.T),
        births=shares / jnp.where(prior > 1e-18, prior, 1.0),
        failure_price=closing * costs.failure,
        inspection_price=closing[:, None] * jnp.append(0.0, costs.inspections),
        repair_price=opening[:, None, None] * repair_prices,
        allowed=Allowed(*map(jnp.asarray, problem.allowed or problem.choices())),
    )
