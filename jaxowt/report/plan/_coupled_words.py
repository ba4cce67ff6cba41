"""The sentences and rows of a plan for coupled hotspots, which the terminal and the page share."""

import itertools
import math
from typing import NamedTuple

from jaxowt.analyses.plan.coupled._result import CoupledPlan, Task
from jaxowt.probability._estimate import Estimate
from jaxowt.report._text import amount, with_error
from jaxowt.report.plan._words import percent
from jaxowt.study.schema._section import numbers_by_key

CAUSES = {
    "inspection_campaigns": "Inspection campaigns",
    "inspection_work": "Inspection work",
    "repair_campaigns": "Repair campaigns",
    "repair_work": "Repair work",
    "engineering": "Engineering",
    "failure": "Failure",
}


class Campaign(NamedTuple):
    year: int
    tasks: list[Task]
    title: str


def _counted(number: int, word: str) -> str:
    return f"{number:,} {word}{'s' * (number != 1)}"


def campaigns(plan: CoupledPlan) -> list[Campaign]:
    found, several = [], len(plan.study.layout) > 1
    for (year, kind, action), group in itertools.groupby(plan.calendar, lambda task: task[:3]):
        tasks = list(group)
        title = f"{'inspect' if kind == 'inspection' else 'repair'} ({action}) "
        title += _counted(len(tasks), "hotspot")
        title += f" on {_counted(len({t.structure for t in tasks}), 'structure')}" * several
        now = " (now)" * (year == plan.study.years_in_service)
        found.append(Campaign(year, tasks, f"{title} in year {year}{now}"))
    return found


def headline(plan: CoupledPlan) -> str:
    if coming := campaigns(plan):
        return f"Next campaign: {coming[0].title}."
    return f"No campaign is worth its cost up to the end of year {plan.study.years}."


def money(plan: CoupledPlan, cost: float | Estimate) -> str:
    text = with_error(*cost) if isinstance(cost, Estimate) else amount(cost)
    return f"{text} {plan.study.currency}" if plan.study.currency else text


def names(plan: CoupledPlan) -> dict[str, str]:
    """A label for each strategy but `optimal`, which repeats one of them."""
    given = {name: each.parameters for name, each in plan.strategies.items()}
    interval, threshold = given["periodic"]["interval"], given["threshold"]["threshold"]
    every = "every year" if interval == 1 else f"every {interval} years"
    labels = {
        "do_nothing": "Do nothing",
        "repairs_only": "Repairs with no inspection"
        + " (none)" * (not given["repairs_only"]["count"]),
        "periodic": f"Best interval ({'never' if interval == plan.study.years else every})",
        "threshold": f"Best threshold ({'never' if threshold >= 1 else f'{threshold:.2g}'})",
        "five_parameter": "Five-parameter rule",
        "separate": "Each hotspot's own optimal plan",
        "worth": "Worth rule",
    }
    return {name: label for name, label in labels.items() if name in given}


def five_parameters(plan: CoupledPlan) -> str:
    given = plan.strategies["five_parameter"].parameters
    when = [f"every {given['interval']:g} years"] * (given["interval"] < (plan.study.years or 0))
    when += [f"above a yearly risk of {given['threshold']:.2g}"] * (given["threshold"] < 1)
    inspects = plan.strategies["five_parameter"].campaigns["inspection"].value.any()
    if not (when and inspects):
        return "The five-parameter rule never inspects."
    depth = f"from {given['repair_depth']:g} mm" if given["repair_depth"] else "whatever it finds"
    return (
        f"The five-parameter rule inspects {_counted(given['count'], 'hotspot')} a structure "
        f"{' and '.join(when)} (priority exponent {given['exponent']:g}), and repairs {depth}."
    )


def verdict(plan: CoupledPlan) -> list[str]:
    best, label = plan.strategies["optimal"], names(plan)[plan.best]
    cost = money(plan, Estimate(best.simulated_cost, best.simulated_error))
    lines = [f"The best strategy found ({label[0].lower()}{label[1:]}) costs {cost} on average."]
    for name, other in (
        ("do_nothing", "doing nothing"),
        ("periodic", "the best fixed interval"),
        ("separate", "planning each hotspot alone"),
    ):
        saving = plan.savings.get(name)
        if saving is not None and saving.value:
            share = percent(abs(saving.value) / (plan.strategies[name].simulated_cost or 1))
            size = money(plan, saving._replace(value=abs(saving.value)))
            lines.append(
                f"That is {size} ({share}) {'less' if saving.value > 0 else 'more'} than {other}."
            )
    return lines


def decision_values(plan: CoupledPlan) -> dict[str, Estimate]:
    """Farhan et al., Eqs 4 to 6 and 18."""
    both, idle = plan.savings["do_nothing"], plan.strategies["do_nothing"]
    scale = idle.simulated_cost or 1.0
    best = plan.strategies["optimal"]
    share = best.simulated_cost / scale
    # The two costs come from the same lives; their covariance follows from the difference's error.
    covariance = (idle.simulated_error**2 + best.simulated_error**2 - both.error**2) / 2
    variance = (
        best.simulated_error**2 - 2 * share * covariance + (share * idle.simulated_error) ** 2
    )
    return {
        "information_and_actions": both,
        "actions": plan.strategies["repairs_only"].value,
        "information": plan.savings["repairs_only"],
        "relative": Estimate(both.value / scale, math.sqrt(max(variance, 0.0)) / scale),
    }


def bound(plan: CoupledPlan) -> str:
    return (
        "A better strategy may exist; even with perfect foresight none costs less than "
        f"{money(plan, plan.lower_bound)}."
    )


def warnings(plan: CoupledPlan) -> list[str]:
    best, lines = plan.strategies["optimal"], []
    gap = abs(best.simulated_cost - best.expected_cost)
    if gap > max(
        0.02 * best.expected_cost, 4 * math.hypot(best.simulated_error, best.expected_error)
    ):
        lines.append(
            f"The planner's and the simulated cost differ by {percent(gap / best.simulated_cost)}. "
            "Rely on the simulated one."
        )
    told: dict[str, str] = {}  # Alike hotspots have the same warnings: name the first.
    for each in plan.hotspots:
        for part in filter(None, (each.design, each.stress)):
            told |= {text: f"{each.name}: {text}" for text in part.warnings if text not in told}
    lines += told.values()
    return lines + list(plan.notes)


def drivers(plan: CoupledPlan, count: int) -> list[tuple[str, float, float, float, float]]:
    """The largest elasticities, with all hotspots moved together, as (label, *`Elasticity`).

    One percent of a logarithm means nothing, so ln C is shown for C, at its mean over the hotspots.
    """
    rows = []
    for key, elasticity in plan.sensitivities.items():
        if key.startswith("hotspots.") and not key.startswith("hotspots.*."):
            continue
        label, scale, stem = key, 1.0, key.removesuffix(".mean").removesuffix(".median")
        if stem.endswith(".ln_c") or ".log_a" in stem.removesuffix(".log_a_std"):
            own = (numbers_by_key(hotspot).get(key[11:]) for hotspot in plan.study.hotspots[:50])
            values = [value for value in own if value] or [1.0]
            natural = stem.endswith(".ln_c")
            label = f"{key} (per 1% of {'C' if natural else 'a'})"
            scale = len(values) / sum(values) / (1 if natural else math.log(10))
        idle, best, idle_error, best_error = (scale * x for x in elasticity)
        rows.append((label, idle, best, abs(idle_error), abs(best_error)))
    return sorted((row for row in rows if abs(row[2]) > 0), key=lambda row: -abs(row[2]))[:count]
