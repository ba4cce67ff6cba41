"""The result of `jaxowt blades` as text, JSON and a page."""

from typing import Any

from jaxowt.analyses.blades._result import BladePolicy, BladesResult, BladeStrategy
from jaxowt.operations.blades._costs import BladeRates
from jaxowt.report._estimates import figure, mean_and_error, percent
from jaxowt.report._text import TextTable, amount, table
from jaxowt.tables.signals._time_steps import counted

PARTS = ("inspections", "repairs", "failures")
_ALARMS = {1: "any alarm", 2: "a high alarm"}
_REACTIONS = {
    (False, False): "waits",
    (True, False): "inspects",
    (False, True): "repairs",
    (True, True): "inspects and repairs",
}


def _idle(strategy: BladeStrategy) -> bool:
    return bool(strategy.assessment.rates.inspections.sum() < 1e-6)


def _trigger(strategy: BladeStrategy) -> str:
    rule = strategy.rule
    if _idle(strategy):
        return "never"
    if rule.interval:
        return "every month" if rule.interval == 1 else f"every {rule.interval} months"
    if rule.alarm:
        return f"on {_ALARMS[int(rule.alarm)]}"
    return f"at a yearly risk of {float(rule.threshold):.2g}" + ", given alarms" * bool(
        rule.monitored
    )


def _months(months: list[int]) -> str:
    listed = ", ".join(map(str, months[:6]))
    rest = f" and {len(months) - 6} more up to {months[-1]}" if months[6:] else ""
    return f"month{'s' * (len(months) > 1)} {listed}{rest}"


def _rule_advice(result: BladesResult, name: str) -> str:
    each = result.strategies[name]
    action = f"inspect {_trigger(each)}, and repair damage from state {each.rule.repair_from}"
    if _idle(each):
        action = "never inspect, and replace a blade when it fails"
    return f"{action} (strategy {name})"


def _policy_advice(policy: BladePolicy) -> str:
    work = [f"inspects in {_months(policy.calendar)}" if policy.calendar else "never inspects"]
    work += [f"repairs in {_months(months)}"] if (months := policy.repair_calendar) else []
    quiet = "no alarm comes and " * policy.monitored
    text = f"While {quiet}nothing is found, it {' and '.join(work)}."
    if policy.monitored:
        low, high = (_REACTIONS[policy.on_first_alarm[level]] for level in ("low", "high"))
        text += f" At mid-life, it {low} on a first low alarm, and {high} on a high one."
    return text


def headline(result: BladesResult) -> list[str]:
    money = f" {result.currency}" if result.currency else ""

    def cost(name: str) -> str:
        return f"{figure(result.cost_of(name))}{money} a blade"

    def advice(case: str, rules: str) -> list[str]:
        name, start = result.recommended[case], case.replace("_", " ").capitalize()
        if name in result.strategies:
            return [f"{start}, {_rule_advice(result, name)}: {cost(name)}."]
        rule = result.cheapest(rules)
        return [
            f"{start}, follow the planner's policy: {cost(name)}.",
            f"  {_policy_advice(result.optimal[name])}",
            f"  The best simple rule costs {cost(rule)}: {_rule_advice(result, rule)}.",
        ]

    lines = advice("without_monitoring", "ab")
    if result.monitoring_saves:
        lines += advice("with_monitoring", "cd")
        worth = f"Monitoring is worth {figure(result.monitoring_saving)}{money} a blade"
        if not set(result.recommended.values()) <= set(result.strategies):
            worth += f" ({figure(result.value_of_monitoring)} under the simple rules)"
        lines.append(f"{worth}, before its own cost.")
    else:
        lines.append("Monitoring brings no clear saving.")
    if not set(result.recommended.values()) <= set(result.strategies):
        lines.append("In Python, a policy's `follow` gives its actions after any results.")
    if better := result.cheaper_with_logistics:
        lines.append(
            f"With logistics, {better} is cheaper than {result.cheapest()}: revise the costs."
        )
    elif result.logistics:
        lines.append(f"With logistics, none of a to d is clearly cheaper than {result.cheapest()}.")
    return lines


def _counts(rates: BladeRates) -> list[float]:
    return [float(rates.counts[event]) for event in PARTS]


def _strategy_table(result: BladesResult) -> TextTable:
    rows = [
        [
            f"{name}: {_trigger(each)}",
            figure(each.assessment.cost),
            figure(each.simulated),
            *(f"{count:.3g}" for count in _counts(each.assessment.rates)),
            percent(each.assessment.detection_probability, 3),
        ]
        for name, each in result.strategies.items()
    ]
    for name, each in result.optimal.items():
        counts = (f"{count:.3g}" for count in _counts(each.rates))
        rows.append(
            [f"planner, {name.replace('_', ' ')}", figure(result.cost_of(name)), "", *counts, ""]
        )
    return ["Strategy", "Cost", "Simulated", "Inspections", "Repairs", "Failures", "In time"], rows


def _used_costs(result: BladesResult) -> dict[str, Any]:
    costs = result.costs
    return {"inspection": costs.visits[-1], "repair": costs.repair, "replacement": costs.failure}


def _logistics_table(result: BladesResult) -> TextTable:
    rows = []
    for name, both in result.logistics.items():
        counts = (amount(result.farm_counts(name)[event]) for event in ("repairs", "failures"))
        rows.append([f"{name}: risk model", figure(result.farm_cost(name)), *counts, ""])
        for words, x in (("with logistics", both.integrated), ("loose integration", both.loose)):
            rows.append([f"   {words}", *map(figure, (x.cost, x.repairs, x.failures, x.overtaken))])
    return ["Whole farm", "Cost", "Repairs", "Failures", "Of these, found first"], rows


def tables(result: BladesResult) -> dict[str, TextTable]:
    found = {"strategies": _strategy_table(result)}
    if result.fitted:
        fit, free = result.fitted.fit, result.fitted.free
        stays = zip(fit.stays, fit.errors, free, strict=True)
        found["fit"] = (
            ["State", "Mean stay, months"],
            [
                [str(state), f"{stay:.1f} ± {error:.1f}" if fitted else f"{stay:.1f} (as stated)"]
                for state, (stay, error, fitted) in enumerate(stays)
            ],
        )
    if result.specific_costs:
        used = _used_costs(result)
        found["specific"] = (
            [
                "One job",
                "Cost used",
                "From the weather",
                "Charter",
                "Lost revenue",
                "Hours to done",
            ],
            [
                [n, amount(used[n]), *map(figure, (x.total, x.vessel, x.lost_revenue, x.hours))]
                for n, x in result.specific_costs.items()
            ],
        )
    return found | ({"logistics": _logistics_table(result)} if result.logistics else {})


def summary(result: BladesResult) -> str:
    parts = [
        "\n".join(headline(result)),
        f"{result.name}: one blade over {counted(result.years, 'year')}.",
    ]
    parts += [table(*each) for each in tables(result).values()]
    return "\n\n".join([*parts, *(f"Note: {note}" for note in result.notes)])


def _outcome(parts: Any, rates: BladeRates) -> dict[str, Any]:
    return {
        "costs": dict(zip(PARTS, parts, strict=True)),
        "counts": rates.counts,
    }


def _strategy_content(each: BladeStrategy) -> dict[str, Any]:
    rule, found, loose = each.rule, each.assessment, each.table.loose()
    triggers = {"interval": rule.interval, "alarm": rule.alarm, "threshold": rule.threshold}
    return {
        "expected_cost": found.cost.value,
        "error": found.cost.error,
        "detection_probability": found.detection_probability.value,
        "detection_error": found.detection_probability.error,
        "simulated_cost": each.simulated.value,
        "simulated_error": each.simulated.error,
        **{name: value for name, value in triggers.items() if value},
        "repair_from": rule.repair_from,
        **_outcome(found.parts, found.rates),
        "mean_warning_years": loose.warning,
        "beta_fit": each.beta and {"alpha": each.beta.alpha, "beta": each.beta.beta},
    }


def _estimates(figures: Any) -> dict[str, Any]:
    return {name: mean_and_error(x) for name, x in figures._asdict().items()}


def content(result: BladesResult) -> dict[str, Any]:
    fitted = result.fitted and {
        "errors": result.fitted.fit.errors,
        "fitted": result.fitted.free,
        "log_likelihood": result.fitted.fit.log_likelihood,
        "records": result.fitted.rows,
        "blades": result.fitted.blades,
    }
    return {
        **{
            name: getattr(result, name) for name in ("name", "currency", "years", "seed", "weather")
        },
        "strategies": {name: _strategy_content(x) for name, x in result.strategies.items()},
        "recommended": {
            case: {"name": name, **mean_and_error(result.cost_of(name))}
            for case, name in result.recommended.items()
        },
        "monitoring_saving": mean_and_error(result.monitoring_saving),
        "monitoring_saves": result.monitoring_saves,
        "cheaper_with_logistics": result.cheaper_with_logistics,
        "best": result.cheapest(),
        "value_of_monitoring": result.value_of_monitoring.value,
        "value_of_monitoring_error": result.value_of_monitoring.error,
        "optimal": {
            name: {
                "expected_cost": each.parts.sum(),
                **_outcome(each.parts, each.rates),
                "calendar": each.calendar,
                "repair_calendar": each.repair_calendar,
            }
            for name, each in result.optimal.items()
        },
        "mean_stay_months": result.stays,
        "fit": fitted,
        "specific_costs": _used_costs(result),
        "weather_costs": {name: _estimates(x) for name, x in result.specific_costs.items()},
        "logistics": {
            name: {way: _estimates(x) for way, x in both._asdict().items()}
            for name, both in result.logistics.items()
        },
        "notes": result.notes,
    }


def page(result: BladesResult) -> str:
    from jaxowt.report._html import render
    from jaxowt.report.blades import _figures as figures  # Matplotlib is slow to import.

    return render(
        "blades.html",
        title=result.name,
        seed=result.seed,
        result=result,
        figures=figures,
        headline=headline(result),
        tables=tables(result),
    )
