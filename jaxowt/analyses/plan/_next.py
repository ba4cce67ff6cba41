"""`next`: what a stored policy says to do, now that more is on record."""

import bisect
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxowt._errors import InputError
from jaxowt.analyses.plan._choices import named
from jaxowt.analyses.plan._hotspot import plan_hotspot
from jaxowt.analyses.plan._result import NextAction
from jaxowt.analyses.plan._warnings import rounding_notes
from jaxowt.planning.pomdp._follow import follow
from jaxowt.planning.pomdp._walk import Action
from jaxowt.stored._arrays import unpacking
from jaxowt.stored._policies import StoredPolicy
from jaxowt.study.build._actions import action_number
from jaxowt.study.build._hotspot import refuse_coupled
from jaxowt.study.build._planned_inputs import planned_inputs
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._dates import year_of
from jaxowt.study.schema._hotspots import RecordSpec
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._time import DAYS_A_YEAR, parse_date

_LEEWAY = 0.25  # Years by which work may miss its planned day, as weather and vessels make it.
_NOTED_DAYS = 7


class HotspotAdvice(NamedTuple):
    """What a stored policy says of one hotspot.

    Attributes:
        name: The hotspot's name.
        next_action: What to do next.
        on_policy: The records are ones that the policy prescribes. Otherwise the action is that of
            a new plan.
    """

    name: str
    next_action: NextAction
    on_policy: bool


@dataclass(frozen=True)
class NextActions:
    """What `next_actions` finds.

    Attributes:
        study: The study with today's records.
        hotspots: The advice for each hotspot, in the study's order.
        warnings: What must be known before the advice is relied on.
    """

    study: Study
    hotspots: tuple[HotspotAdvice, ...]
    warnings: tuple[str, ...] = ()


def next_actions(study: Study, stored: StoredPolicy) -> NextActions:
    """The next action on each hotspot under a stored policy, after any history.

    Work that was done within three months of its planned day counts as done on it.

    Args:
        study: The one that the policy was planned for, with later records, and a later `today` or
            `years_in_service`.
        stored: From `Plan.stored_policy` or `files.load_policy`.

    Returns:
        The advice. A hotspot whose records left the policy is planned again.

    Raises:
        InputError: If the study differs from the policy's in anything else.
    """
    study = load_files(study)
    refuse_coupled(study, "next")
    before = _as_planned(study, stored)
    new_records = _new_records(study, stored)
    advice, warnings = [], rounding_notes(study)
    for index, (policy, records) in enumerate(zip(stored.policies, new_records, strict=True)):
        then, now = before.for_hotspot(index), study.for_hotspot(index)
        name, passed = study.hotspots[index].name, now.years_in_service - then.years_in_service
        offsets = [record.year - then.years_in_service for record in records]
        results = [_result(study, *each) for each in zip(records, map(round, offsets), strict=True)]
        action, followed = follow(
            policy,
            results,
            years_passed=math.ceil(passed - _LEEWAY),
            one_action_a_year=study.timing != "standard",
        )
        off = max((abs(offset - round(offset)) for offset in offsets), default=0.0)
        followed &= off <= _LEEWAY
        step = named(then, action)
        if not followed:
            step = plan_hotspot(study, index, seed=stored.seed).plan.next_action
        elif action is not None and action.year <= max([passed, *(x.year for x, _ in results)]):
            step = step._replace(year=now.years_in_service)
        elif step.year is not None and (planned := then.date(step.year)):
            step = step._replace(year=year_of(now, planned, study.source))
        if followed and (days := round(off * DAYS_A_YEAR)) > _NOTED_DAYS:
            warnings.append(
                f"{name}: a record lies {days} days from its planned day, and counts as on it. "
                "`jaxowt plan` takes it at its true age."
            )
        advice.append(HotspotAdvice(name, step, followed))
    return NextActions(study, tuple(advice), tuple(warnings))


def _result(study: Study, record: RecordSpec, year: int) -> tuple[Action, int]:
    """A record as the policy's action and outcome; -1 is an outcome that the policy lacks."""
    if record.repair is not None:
        return Action(
            year, "repair", action_number(study, "repair", record.repair)
        ), record.positive
    name, outcome = str(record.inspection), int(record.positive)
    if record.positive and (sizing := study.inspections[name].sizing) is not None:
        outcome = -1 if record.depth is None else 1 + bisect.bisect(sizing.edges, record.depth)
    return Action(year, "inspection", action_number(study, "inspection", name)), outcome


def _difference(old: Any, new: Any, key: str = "") -> str | None:
    """Where two studies first differ, other than in their records and in today's date."""
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if old == new:
            return None
        was, now = (
            "not given" if x is None else "a table" if isinstance(x, dict | list) else repr(x)
            for x in (old, new)
        )
        return f"{key.lstrip('.')} is {now} here, but was {was} there"
    # A policy that was planned in years also serves the same study in dates.
    free = (
        "history",
        "years_in_service",
        "today",
        *["commissioned"] * (not key and "today" not in old),
    )
    names = (name for name in {**old, **new} if name not in free)
    found = (_difference(old.get(name), new.get(name), f"{key}.{name}") for name in names)
    return next(filter(None, found), None)


def _refusal(study: Study, stored: StoredPolicy, cause: str) -> InputError:
    return InputError(
        f"{study.source}: the policy in {stored.source} belongs to another study: {cause}. "
        "Give the study that it was planned for, or plan again with --save-policy."
    )


def _as_planned(study: Study, stored: StoredPolicy) -> Study:
    """The study on the day of the plan. Refuses one that differs in anything but time."""
    if cause := _difference(stored.inputs, planned_inputs(study)):
        raise _refusal(study, stored, cause)
    age = stored.inputs.get("years_in_service", 0)
    with unpacking(stored.source, "policy"):
        day = parse_date(stored.inputs["today"]) if "today" in stored.inputs else study.date(age)
    if study.years_in_service < age:
        cause = f"years_in_service is {study.years_in_service} here, but was {age} there"
        cause = f"today is {study.today} here, but was {day} there" if study.today else cause
        raise _refusal(study, stored, cause)
    return study.model_copy(update={"years_in_service": age, "today": day})


def _new_records(study: Study, stored: StoredPolicy) -> list[list[RecordSpec]]:
    """The records added since the plan. Refuses a study that has lost one."""

    def same(old: RecordSpec, new: RecordSpec) -> bool:
        fields = ("date" if old.date else "year", "inspection", "repair", "positive", "depth")
        return all(getattr(old, name) == getattr(new, name) for name in fields)

    added = []
    for index, (hotspot, old) in enumerate(
        zip(study.hotspots, stored.inputs["hotspots"], strict=True)
    ):
        added.append(list(hotspot.history))
        with unpacking(stored.source, "policy"):
            known = [RecordSpec.model_validate(record) for record in old.get("history", ())]
        for record in known:
            if (found := next((x for x in added[-1] if same(record, x)), None)) is None:
                lost = f"its record of {record.date or f'year {record.year}'}"
                raise _refusal(study, stored, f"hotspots.{index}.history has lost {lost}")
            added[-1].remove(found)
    return added
