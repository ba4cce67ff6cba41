"""One hotspot as a partially observable Markov decision process (POMDP) with a finite horizon.

The POMDP is two deterioration models, the prices and the order of events. It may begin with an
inspection today. Step t then runs from t to t + 1 years after today. It opens with the choice of a
repair; then the crack grows and may fail; it closes with the choice of an inspection. In the
standard timing that repair belongs to the end of the year before. With one action a year it fills
the year instead.
"""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxowt._shapes import check_shapes
from jaxowt.belief._detection import as_float
from jaxowt.belief._deterioration import AbstractDeterioration
from jaxowt.belief._numerics import dot


class YearlyCosts(NamedTuple):
    """What adds to a hotspot's `Costs` in each year, not discounted.

    Attributes:
        failure: To a failure in each step, (years,).
        inspections: To each inspection today, then at each step's end, (1 + years, inspections).
        repairs: To each repair at each step's start, (years, repairs).
    """

    failure: Float[Array | np.ndarray, " years"]
    inspections: Float[Array | np.ndarray, "times inspections"]
    repairs: Float[Array | np.ndarray, "years repairs"]


class Costs(eqx.Module):
    """The prices of one hotspot's events, in one currency and not discounted.

    Attributes:
        failure: Of a failure, a scalar.
        inspections: Of each inspection method, (inspections,).
        repairs: Of each repair, (repairs,); or (repairs, states), where it depends on the state.
        discount: The discount factor γ of one year, 1 / (1 + rate), a scalar.
        by_year: What adds to these prices in each year, such as lost production. By default none.
    """

    failure: Array = eqx.field(converter=as_float)
    inspections: Array = eqx.field(converter=as_float)
    repairs: Array = eqx.field(converter=as_float)
    discount: Array = eqx.field(converter=as_float)
    by_year: YearlyCosts | None = None


class Allowed(NamedTuple):
    """The choices open at each step. Column 0 is to do nothing, and column k is method k.

    Attributes:
        repairs: At the step's start, (years, 1 + repairs).
        inspections: At the step's end, (years, 1 + inspections).
    """

    repairs: Bool[Array | np.ndarray, "years repairs"]
    inspections: Bool[Array | np.ndarray, "years inspections"]


class Problem(eqx.Module):
    """One hotspot over its remaining years, as a POMDP (Hlaing, section 2.4).

    Attributes:
        current: Today's crack.
        renewed: The crack that a repair leaves. Its tables have the shapes of `current`'s.
        costs: The prices and the discount factor.
        one_action_a_year: The thesis' timing, in which a repair fills a year. Otherwise it follows
            the inspection that called for it at once.
        keeps_load: For each repair, whether the load's class outlasts it. By default none does.
        allowed: The choices open at each step. By default all are.
        inspections_today: The inspections that may be done today, before step 0 and its repair, as
            (1 + inspections,) flags with entry 0 for doing none. By default none may.
    """

    current: AbstractDeterioration
    renewed: AbstractDeterioration
    costs: Costs
    one_action_a_year: bool = eqx.field(static=True, default=False)
    keeps_load: tuple[bool, ...] | None = eqx.field(static=True, default=None)
    allowed: Allowed | None = None
    inspections_today: Bool[Array | np.ndarray, " inspections"] | None = None

    @property
    def years(self) -> int:
        """The number of steps."""
        return len(self.current.risk)

    def choices(self) -> Allowed:
        """What is allowed at each step.

        Returns:
            A NumPy copy, which may be changed and given to another problem.
        """
        if self.allowed is not None:
            return Allowed(*map(np.array, self.allowed))
        counts = len(self.costs.repairs), len(self.costs.inspections)
        return Allowed(*(np.ones((self.years, 1 + count), bool) for count in counts))

    def repair_year(self, step: int) -> int:
        """The year that a repair belongs to.

        Args:
            step: The step that the repair opens, from 0.

        Returns:
            The year, counted from today.
        """
        return step + self.one_action_a_year

    def force(self, year: int, *, inspection: int = 0, repair: int = 0) -> "Problem":
        """Prescribe one action, whatever is found before it.

        With neither an `inspection` nor a `repair`, nothing is done in that year.

        Args:
            year: When, counted from today; 0 is today.
            inspection: The number of an inspection method, from 1.
            repair: The number of a repair, from 1.

        Returns:
            The problem in which that is the only choice.
        """
        repairs, inspections = allowed = self.choices()
        step, today = year - self.one_action_a_year, self.inspections_today
        if (repair or not inspection or self.one_action_a_year) and 0 <= step < self.years:
            repairs[step] = np.arange(repairs.shape[1]) == repair
        if not repair or self.one_action_a_year:
            only = np.arange(inspections.shape[1]) == inspection
            if year > 0:
                inspections[year - 1] = only
            elif inspection or today is not None:
                today = only
        return dataclasses.replace(self, allowed=allowed, inspections_today=today)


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
    today_likelihood: Array  # (inspections + 1, outcomes, states), before step 0
    today_price: Array  # (inspections + 1,)
    today_allowed: Array | None  # (inspections + 1,); None where the problem begins with step 0

    @property
    def years(self) -> int:
        return len(self.failure_price)

    def today(self) -> "Tables":
        """Today's inspection as a problem of one step, in which no time passes."""
        assert self.today_allowed is not None
        return self._replace(
            risk=jnp.zeros_like(self.risk[:1]),
            transition=None,
            likelihood=self.today_likelihood[None],
            failure_price=jnp.zeros(1),
            inspection_price=self.today_price[None],
            allowed=self.allowed._replace(inspections=self.today_allowed[None]),
        )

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


def _check_shapes(problem: Problem) -> None:
    current, renewed, costs = problem.current, problem.renewed, problem.costs
    sizes = check_shapes(
        **{
            "current.likelihood": (current.likelihood, "ages inspections outcomes states"),
            "renewed.likelihood": (renewed.likelihood, "ages inspections outcomes states"),
            "costs.failure": (costs.failure, ""),
            "costs.inspections": (costs.inspections, "inspections"),
            "costs.repairs": (costs.repairs, "repairs ..."),
            "costs.discount": (costs.discount, ""),
            "current.success": (current.success, "ages repairs states"),
            "keeps_load": (problem.keeps_load, "repairs"),
        }
    )
    allowed, extra = problem.allowed or (None, None), costs.by_year or (None, None, None)
    check_shapes(
        **{
            "allowed.repairs": (allowed[0], f"{problem.years} {1 + sizes['repairs']}"),
            "allowed.inspections": (allowed[1], f"{problem.years} {1 + sizes['inspections']}"),
            "costs.by_year.failure": (extra[0], f"{problem.years}"),
            "costs.by_year.inspections": (extra[1], f"{1 + problem.years} {sizes['inspections']}"),
            "costs.by_year.repairs": (extra[2], f"{problem.years} {sizes['repairs']}"),
            "inspections_today": (problem.inspections_today, f"{1 + sizes['inspections']}"),
        }
    )


def tabulate(problem: Problem) -> Tables:
    current, renewed, costs, years = problem.current, problem.renewed, problem.costs, problem.years
    _check_shapes(problem)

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
    extra = costs.by_year or YearlyCosts(*map(jnp.zeros, (years, (1 + years, 1), (years, 1))))
    inspection_prices = jnp.pad(costs.inspections + extra.inspections, ((0, 0), (1, 0)))
    opening = costs.discount ** jnp.arange(years)
    closing = opening * (1.0 if problem.one_action_a_year else costs.discount)
    repair_prices = costs.repairs.reshape(repairs, -1) + extra.repairs[..., None]
    repair_prices, open_today = (
        jnp.pad(repair_prices, ((0, 0), (1, 0), (0, 0))),
        problem.inspections_today,
    )
    return Tables(
        risk=both("risk"),
        transition=None if current.transition is None else both("transition"),
        likelihood=jnp.concatenate([unseen, likelihood], 1),
        success=success,
        load_classes=jnp.stack([current.load_classes, renewed.load_classes]),
        carry=jnp.where(keeps[:, None, None], jnp.eye(len(prior)), prior.T),
        births=shares / jnp.where(prior > 1e-18, prior, 1.0),
        failure_price=closing * (costs.failure + extra.failure),
        inspection_price=closing[:, None] * inspection_prices[1:],
        repair_price=opening[:, None, None] * repair_prices,
        allowed=Allowed(*map(jnp.asarray, problem.allowed or problem.choices())),
        today_likelihood=jnp.concatenate([unseen[0], current.likelihood[0]]),
        today_price=inspection_prices[0],
        today_allowed=None if open_today is None else jnp.asarray(open_today),
    )
