"""`next`: what a stored policy says to do, now that more is on record."""

import bisect
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxowt._errors import InputError
from jaxowt.analyses.plan._choices import named
from jaxowt.analyses.plan._hotspot import plan_hotspot
from jaxowt.analyses.plan._result import NextAction
from jaxowt.planning.pomdp._follow import follow
from jaxowt.planning.pomdp._walk import Action
from jaxowt.stored._arrays import unpacking
from jaxowt.stored._policies import StoredPolicy
from jaxowt.study.build._actions import action_number
from jaxowt.study.build._hotspot import refuse_coupled
from jaxowt.study.build._planned_inputs import planned_inputs
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._hotspots import RecordSpec
from jaxowt.study.schema._study import Study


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
    """

    study: Study
    hotspots: tuple[HotspotAdvice, ...]


def next_actions(study: Study, stored: StoredPolicy) -> NextActions:
    """The next action on each hotspot under a stored policy, after any history.

    Args:
        study: The one that the policy was planned for, with later records and `years_in_service`.
        stored: From `Plan.stored_policy` or `files.load_policy`.

    Returns:
        The advice. A hotspot whose records left the policy is planned again.

    Raises:
        InputError: If the study differs from the policy's in anything else.
    """
    study = load_files(study)
    refuse_coupled(study, "next")
    then = stored.inputs.get("years_in_service", 0)
    new_records = _new_records(study, stored, then)
    advice = []
    for index, (policy, records) in enumerate(zip(stored.policies, new_records, strict=True)):
        action, followed = follow(
            policy,
            [_result(study, record, then) for record in records],
            years_passed=round(study.years_in_service - then),
            one_action_a_year=study.timing != "standard",
        )
        step = named(study.model_copy(update={"years_in_service": then}), action)
        if not followed:
            step = plan_hotspot(study, index, seed=stored.seed)[0].next_action
        advice.append(HotspotAdvice(study.hotspots[index].name, step, followed))
    return NextActions(study, tuple(advice))


def _result(study: Study, record: RecordSpec, then: int) -> tuple[Action, int]:
    """A record as the policy's action and outcome; -1 is an outcome that the policy lacks."""
    year = round(record.year - then)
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
    names = (name for name in {**old, **new} if name not in ("history", "years_in_service"))
    found = (_difference(old.get(name), new.get(name), f"{key}.{name}") for name in names)
    return next(filter(None, found), None)


def _new_records(study: Study, stored: StoredPolicy, then: int) -> list[list[RecordSpec]]:
    """The records added since the plan. Refuses a study that differs in anything else."""

    def refuse(cause: str) -> InputError:
        return InputError(
            f"{study.source}: the policy in {stored.source} belongs to another study: {cause}. "
            "Give the study that it was planned for, or plan again with --save-policy."
        )

    if cause := _difference(stored.inputs, planned_inputs(study)):
        raise refuse(cause)
    if study.years_in_service < then:
        raise refuse(f"years_in_service is {study.years_in_service} here, but was {then} there")
    added = []
    for index, (hotspot, old) in enumerate(
        zip(study.hotspots, stored.inputs["hotspots"], strict=True)
    ):
        added.append(list(hotspot.history))
        with unpacking(stored.source, "policy"):
            known = [RecordSpec.model_validate(record) for record in old.get("history", ())]
        for record in known:
            if record not in added[-1]:
                raise refuse(f"hotspots.{index}.history has lost its record of year {record.year}")
            added[-1].remove(record)
    return added
