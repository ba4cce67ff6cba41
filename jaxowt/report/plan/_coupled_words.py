"""The sentences and rows of a plan for coupled hotspots, which the terminal and the page share."""

import itertools
from typing import NamedTuple

from jaxowt.analyses.plan._calendar import CalendarEntry
from jaxowt.analyses.plan._elasticities import Elasticity
from jaxowt.analyses.plan.coupled._result import CoupledPlan
from jaxowt.probability._estimate import Estimate
from jaxowt.report._dates import end_of_service, when
from jaxowt.report._text import amount, with_error
from jaxowt.report.plan._words import percent

CAUSES = {
    "inspection_campaigns": "Inspection campaigns",
    "inspection_work": "Inspection work",
    "repair_campaigns": "Repair campaigns",
    "repair_work": "Repair work",
    "engineering": "Engineering",
    "failure": "Failure",
}


class CampaignRows(NamedTuple):
    year: float
    tasks: list[CalendarEntry]
    title: str


def _counted(number: int, word: str) -> str:
    return f"{number:,} {word}{'s' * (number != 1)}"


def campaigns(plan: CoupledPlan) -> list[CampaignRows]:
    found, several = [], len(plan.study.layout) > 1
    study = plan.study

    def campaign(task: CalendarEntry) -> tuple[int, str, str]:
        return round(task.year - study.age(task.structure)), task.kind, task.action

    for (ahead, kind, action), group in itertools.groupby(plan.calendar, campaign):
        tasks = list(group)
        title = f"{'inspect' if kind == 'inspection' else 'repair'} ({action}) "
        title += _counted(len(tasks), "hotspot")
        title += f" on {_counted(len({t.structure for t in tasks}), 'structure')}" * several
        year = study.years_in_service + ahead
        found.append(CampaignRows(year, tasks, f"{title} {when(study, year)}"))
    return found


def headline(plan: CoupledPlan) -> str:
    if coming := campaigns(plan):
        return f"Next campaign: {coming[0].title}."
    return f"No campaign is worth its cost up to {end_of_service(plan.study)}."


def money(plan: CoupledPlan, cost: float | Estimate) -> str:
    text = with_error(*cost) if isinstance(cost, Estimate) else amount(cost)
    return f"{text} {plan.study.currency}" if plan.study.currency else text


def names(plan: CoupledPlan) -> dict[str, str]:
    """A label for each strategy but `optimal`, which repeats one of them."""
    given = {name: each.parameters for name, each in plan.strategies.items()}
    interval, threshold = given["periodic"]["interval"], given["threshold"]["threshold"]
    every = "every year" if interval == 1 else f"every {interval} years"
    now = given["periodic"].get("today", 0) > 0
    if interval >= int(plan.study.years or 0):
        every = "today only" if now else "never"
    elif now:
        every = f"today and {every}"
    elif plan.study.years_in_service and round(plan.study.years_in_service) % interval == 0:
        every += ", not today"
    labels = {
        "do_nothing": "Do nothing",
        "repairs_only": "Repairs with no inspection"
        + " (none)" * (not given["repairs_only"]["count"]),
        "periodic": f"Best interval ({every})",
        "threshold": f"Best threshold ({'never' if threshold >= 1 else f'{threshold:.2g}'})",
        "five_parameter": "Five-parameter rule",
        "separate": "Each hotspot's own optimal plan",
        "worth": "Worth rule",
    }
    return {name: label for name, label in labels.items() if name in given}


def five_parameters(plan: CoupledPlan) -> str:
    given = plan.strategies["five_parameter"].parameters
    when = ["today"] * (given.get("today", 0) > 0)
    when += [f"every {given['interval']:g} years"] * (given["interval"] < (plan.study.years or 0))
    when += [f"above a yearly risk of {given['threshold']:.2g}"] * (given["threshold"] < 1)
    inspects = plan.strategies["five_parameter"].campaigns["inspection"].value.any()
    if not (when and inspects):
        return "The five-parameter rule never inspects."
    depth = f"from {given['repair_depth']:g} mm" if given["repair_depth"] else "whatever it finds"
    return (
        f"The five-parameter rule inspects {_counted(given['count'], 'hotspot')} a structure "
        f"{' and '.join(when)}{', not today' * (given.get('today', 0) < 0)} "
        f"(priority exponent {given['exponent']:g}), and repairs {depth}."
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
            share = percent(abs(plan.saving_shares[name].value))
            size = money(plan, saving._replace(value=abs(saving.value)))
            lines.append(
                f"That is {size} ({share}) {'less' if saving.value > 0 else 'more'} than {other}."
            )
    return lines


def bound(plan: CoupledPlan) -> str:
    return (
        "A better strategy may exist; even with perfect foresight none costs less than "
        f"{money(plan, plan.lower_bound)}."
    )


def drivers(plan: CoupledPlan, count: int) -> list[tuple[str, Elasticity]]:
    return list(plan.drivers.items())[:count]
