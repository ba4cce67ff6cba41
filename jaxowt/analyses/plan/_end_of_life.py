"""Which end of life pays best: the income of further years against the cost of their plan."""

import dataclasses
import datetime
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from jaxowt._errors import InputError
from jaxowt.analyses.plan._result import Plan, ServiceLife
from jaxowt.probability._estimate import Estimate
from jaxowt.study.build._hotspot import discount_factor, ending
from jaxowt.study.build._quantities import expected_value
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._time import plain_years

if TYPE_CHECKING:
    from jaxowt.analyses.plan.coupled._result import CoupledPlan


def _income(study: Study) -> float:
    """Earned evenly by every structure up to its own end, and discounted to today."""
    rate = -math.log(float(discount_factor(study)))
    spans = [(study.years or 0) - study.age(name) for name in study.layout]
    years = sum(-math.expm1(-rate * span) / rate if rate else span for span in spans)
    return float(expected_value(study.net_income)) * years


def compare_ends(
    study: Study,
    until: float | datetime.date | str,
    plan: Callable[[Study], "Plan | CoupledPlan"],
) -> "Plan | CoupledPlan":
    """The study's own plan, with the ends of life from its `years` to `until`.

    The ends lie whole years from the study's. The search halves the gaps beside the best one,
    which finds it where the gain rises and then falls.
    """
    far, stated = ending(study, until).years or 0, study.years or 0
    if study.net_income is None:
        raise InputError(
            f"{study.source}: net_income: missing. --until needs what one structure earns in a "
            "year, less its running costs."
        )
    whole = range(math.ceil(plain_years(abs(far - stated))))
    ends = [*(plain_years(stated + math.copysign(k, far - stated)) for k in whole), far]
    own, tried = plan(study), {}

    def attempt(number: int) -> None:
        result = plan(ending(study, ends[number])) if number else own
        best, income = result.strategies["optimal"], _income(result.study)
        cost = Estimate(best.simulated_cost, best.simulated_error)
        first = tried.get(0, ServiceLife(0, income, cost, cost, True, False))
        error = math.hypot(cost.error, first.cost.error) * bool(number)
        gain = Estimate(income - cost.value - (first.income - first.cost.value), error)
        kept = not isinstance(result, Plan) or result.meets_targets
        tried[number] = ServiceLife(ends[number], income, cost, gain, kept, False)

    for number in sorted({0, len(ends) - 1}):
        attempt(number)
    while True:
        best = max(tried, key=lambda n: (tried[n].meets_targets, tried[n].gain.value))
        below = max((n for n in tried if n < best), default=best)
        above = min((n for n in tried if n > best), default=best)
        low, high = max((below, best), (best, above), key=lambda gap: gap[1] - gap[0])
        if high - low < 2:
            break
        attempt((low + high) // 2)
    tried[best] = tried[best]._replace(best=True)
    return dataclasses.replace(own, ends_of_life=tuple(sorted(tried.values())))
