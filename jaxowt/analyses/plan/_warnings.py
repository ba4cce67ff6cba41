"""What must be said of a plan before it is relied on."""

from collections.abc import Iterable, Iterator

import numpy as np

from jaxowt._errors import first_few
from jaxowt.analyses.plan._result import HotspotPlan, Plan
from jaxowt.study.schema._hotspots import ChainHotspot
from jaxowt.study.schema._study import Study

_SLACK = 0.002  # Of the cost: two searches for one optimum can end this far apart.


def plan_warnings(plan: Plan) -> tuple[str, ...]:
    lines = []
    for index, hotspot in enumerate(plan.hotspots):
        is_chain = isinstance(plan.study.hotspots[index], ChainHotspot)
        found = (*_of_safety(plan, index), *_of_accuracy(hotspot, is_chain))
        lines += [f"{hotspot.name}: {text}" for text in found]
    return (*lines, *plan.notes)


def rounding_notes(study: Study, indices: Iterable[int] | None = None) -> list[str]:
    """That a chain, among all hotspots or these, has an age or a record between whole years."""
    hotspots = study.hotspots if indices is None else [study.hotspots[i] for i in indices]
    rounded = [
        each.name
        for each in hotspots
        if isinstance(each, ChainHotspot)
        and any(year % 1 for year in (study.age(each.structure), *(r.year for r in each.history)))
    ]
    return [
        f"{first_few(rounded)}: a chain moves in whole years, so its age today and at "
        "each record is rounded to the nearest."
    ] * bool(rounded)


def _of_safety(plan: Plan, index: int) -> Iterator[str]:
    study, hotspot, target = plan.study, plan.hotspots[index], plan.study.target(index)
    best, repairs = hotspot.strategies["optimal"], study.hotspots[index].repairs or study.repairs
    if not plan.keeps_limit(best):
        scope = "No policy that does as forced" if plan.forced else "No policy"
        yield (
            f"{scope} can keep the annual failure limit of {target.annual:.3g}. "
            f"The plan shown comes nearest, at {best.peak_risk:.3g}."
        ) + (
            f" Every repair that reaches it ({', '.join(repairs)}) can fail. List one that cannot, "
            "such as welding."
        ) * (not any(study.repairs[name].sure for name in repairs))
    reached = hotspot.planned_accumulated_failure_probability
    if target.accumulated is not None and reached > target.accumulated:
        yield (
            f"between two pieces of work its failure probability builds up to {reached:.2g}, above "
            f"its accumulated target of {target.accumulated:.3g}. A plan keeps an annual limit "
            f"alone: give {'a lower' if target.annual else 'an'} annual_failure_limit, or --force "
            "the inspections of `jaxowt assess`."
        )
    if (failures := float(best.annual_failures.sum())) > 0.1:
        yield (
            "even under this plan it fails with a probability of about "
            f"{min(failures, 1.0):.0%}. The plan weighs costs alone, and a failure once. "
            "Check failure_cost, or set annual_failure_limit."
        )


def _of_accuracy(hotspot: HotspotPlan, is_chain: bool) -> Iterator[str]:
    best = hotspot.strategies["optimal"]
    gap = abs(best.simulated_cost - best.expected_cost)
    if gap > max(0.01 * best.expected_cost, 4 * best.simulated_error):
        advice = "Rely on the simulated one."
        if is_chain:
            advice = "The planner's is exact: the simulation met too few of the rare failures."
        share = gap / max(best.simulated_cost, best.expected_cost)
        yield f"the planner's cost and the simulated one differ by {share:.1%}. {advice}"
    value, error = hotspot.failure_probability
    if np.any((error > 0.03 * value) & (value > max(0.1 * value[-1], 1e-12))):
        yield (
            "few of the sampled lives fit its records, so its figures are rough. "
            "Check the sizing error, and try --effort high."
        )
    for extra, narrower in ((hotspot.regret, "as forced"), (hotspot.limit_price, "with the limit")):
        if extra is not None and extra.value < -_SLACK * abs(best.expected_cost):
            yield (
                f"the plan {narrower} costs {-extra.value:,.0f} less than the best one found "
                "without that, so the planner missed the optimum there. Try --effort high."
            )
    if (best.lower_bound or 0.0) > best.expected_cost + 1e-4 * abs(best.expected_cost):
        yield "the lower bound lies above the plan's cost, so one of the two is wrong."
