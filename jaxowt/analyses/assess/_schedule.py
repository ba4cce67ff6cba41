"""The work that a target demands: inspect before a step would pass it, and else repair."""

import abc
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxowt._kernels import kernel
from jaxowt.analyses.assess._course import AbstractCourse
from jaxowt.analyses.assess._result import FailureCurves, Verdict
from jaxowt.analyses.assess._risk import ByNode, normalised, own_curves, structure_risk
from jaxowt.analyses.plan._result import NextAction
from jaxowt.belief._structures import Structure, importance
from jaxowt.probability._estimate import Estimate
from jaxowt.study.build._actions import action_names
from jaxowt.study.build._hotspot import reaches, steps_left, year_after
from jaxowt.study.schema._hotspots import Hotspot
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._targets import SafetyTarget

_Risk = np.ndarray  # (2, 2): the annual and the accumulated probability, each with its error.
_importance = kernel(importance)


def _curves(risks: Sequence[_Risk]) -> FailureCurves:
    return FailureCurves(*(Estimate(*pair) for pair in np.moveaxis(np.array(risks), 0, 2)))


def _has_known_crack(study: Study, spec: Hotspot) -> bool:
    """Whether a crack was found, and neither repaired nor missed since by a method that sees it."""
    finder = None
    for record in sorted(spec.history, key=lambda x: x.order):
        if record.inspection is None:
            finder = None if record.positive else finder
        elif record.positive:
            finder = record.inspection
        else:
            pod = study.inspections[record.inspection].pod
            coarse = pod.model == "flooded_member" or pod.size == "length"
            finder = finder if coarse and finder != record.inspection else None
    return finder is not None


class AbstractSchedule(abc.ABC):
    """Each step is opened, kept within the target and closed, in this order."""

    def __init__(self, study: Study, target: SafetyTarget, unattended: Sequence[_Risk]) -> None:
        self.study, self.target, self.unattended = study, target, unattended
        self.limits = np.array([limit or np.inf for limit in target])
        self.before: list[_Risk] = []
        self.planned: list[_Risk] = []
        self.work: list[NextAction] = []
        self.given_up = False

    @abc.abstractmethod
    def risk(self, step: int) -> _Risk: ...

    @abc.abstractmethod
    def keep(self, step: int) -> None: ...

    def excess(self, risk: _Risk) -> float:
        """Above 1, the target is passed."""
        return float(np.max(risk[:, 0] / self.limits))

    def open(self, step: int) -> None:
        self.before.append(self.risk(step))

    def close(self, step: int) -> None:
        self.planned.append(self.risk(step))

    def _verdict(self) -> Verdict:
        if any(self.excess(risk) > 1 for risk in self.planned):
            return "not_kept"
        if kinds := {each.kind for each in self.work}:
            return "repair" if "repair" in kinds else "inspections"
        return "no_work" if any(self.target) else "no_target"

    def fields(self) -> dict[str, Any]:
        """Those of a `StructureAssessment`, but its name."""
        over = [step for step, risk in enumerate(self.unattended) if self.excess(risk) > 1]
        return {
            "age": self.study.years_in_service,
            "target": self.target,
            "verdict": self._verdict(),
            "passed": year_after(self.study, over[0]) if over else None,
            "curves": _curves(self.unattended),
            "planned": _curves(self.planned),
            "before_work": _curves(self.before),
            "schedule": tuple(self.work),
        }


class HotspotSchedule(AbstractSchedule):
    """`study` is as the hotspot sees it. `log_prior` is of the nodes, given all other hotspots."""

    def __init__(self, study: Study, index: int, course: AbstractCourse, log_prior: ByNode) -> None:
        self.course, self.prior, spec = course, normalised(log_prior), study.hotspots[index]
        self.seen: tuple[Any, np.ndarray] = None, np.zeros(0)
        super().__init__(study, study.target(index), list(self._risks(0, ())))
        self.names = action_names(study, "inspection")
        self.methods = np.flatnonzero(reaches(study, spec, "inspection"))[1:].tolist()
        today = {each.inspection for each in spec.history if each.year == study.years_in_service}
        self.used = {(0, n) for n in self.methods if self.names[n - 1] in today}
        self.cracked = self.was_cracked = _has_known_crack(study, spec)
        repairs = {name: study.repairs[name] for name in sorted(spec.repairs or study.repairs)}
        self.repair_name = min(
            repairs, key=lambda n: (not repairs[n].sure, repairs[n].renews != "joint"), default=None
        )

    def _risks(self, step: int, inspections: tuple[int, ...]) -> np.ndarray:
        table = self.course.table(step, inspections)
        if table is not self.seen[0]:
            ends = (table * self.prior[..., None]).sum(1)
            self.seen = table, np.moveaxis(np.array(own_curves(ends)), 2, 0)
        return self.seen[1]

    def risk(self, step: int, inspections: tuple[int, ...] = ()) -> _Risk:
        return self._risks(step, inspections)[step]

    def open_methods(self, step: int) -> list[int]:
        """None for a known crack: to look again and find nothing is no plan."""
        return [] if self.cracked else [n for n in self.methods if (step, n) not in self.used]

    def may_repair(self, step: int) -> bool:
        return (step, 0) not in self.used

    def do(self, step: int, inspection: int) -> None:
        """An inspection by its number, or with 0 the repair."""
        year, name = year_after(self.study, step), self.repair_name
        if inspection:
            self.course.inspect(step, inspection)
            work = NextAction(year, self.names[inspection - 1], "inspection")
        else:
            self.course.repair(step, bool(name) and self.study.repairs[name].renews == "crack")
            work, self.cracked = NextAction(year, name or "repair", "repair"), False
            self.used |= {(step, number) for number in self.methods}
        self.used.add((step, inspection))
        self.work.append(work)

    def keep(self, step: int) -> None:
        if self.given_up or self.excess(self.risk(step)) <= 1:
            return
        chosen, left = (), self.open_methods(step)
        while left:
            excess, best = min((self.excess(self.risk(step, (*chosen, n))), n) for n in left)
            chosen, left = (*chosen, best), [n for n in left if n != best]
            if excess <= 1:
                for number in chosen:
                    self.do(step, number)
                return
        self.do(step, 0)
        self.given_up = self.excess(self.risk(step)) > 1


class StructureSchedule(AbstractSchedule):
    """It adds work at the hotspots that lower its risk most. `log_prior` is given all others."""

    def __init__(
        self,
        structure: Structure,
        target: SafetyTarget,
        hotspots: Sequence[HotspotSchedule],
        log_prior: ByNode,
    ) -> None:
        self.structure, self.hotspots, self.log_prior = structure, hotspots, log_prior
        study, tables, risks = hotspots[0].study, [x.course.table(0) for x in hotspots], []
        for step in range(steps_left(study)):
            risks.append(self._risk(tables, step, risks)[0])
        super().__init__(study, target, risks)
        self.given_up = float(structure.hazard[0]) > self.limits.min()  # Even intact.

    def _risk(self, tables: list, step: int, earlier: list[_Risk]) -> tuple[_Risk, np.ndarray]:
        annual, accumulated, failed = structure_risk(self.structure, self.log_prior, tables, step)
        risk = np.array([annual, accumulated], float)
        if self.structure.yearly and step:
            past = earlier[step - 1][1]
            risk[1] = past + (1 - past[0]) * risk[0]
        return risk, failed

    def _now(self, step: int) -> tuple[_Risk, np.ndarray]:
        return self._risk([each.course.table(step) for each in self.hotspots], step, self.planned)

    def risk(self, step: int) -> _Risk:
        return self._now(step)[0]

    def _gains(self, each: HotspotSchedule, step: int, repairs: bool) -> list[tuple[float, int]]:
        """By how much each open action lowers what the hotspot adds to the structure's risk."""
        # A series has failed with any hotspot. In others a failed one stays a weakness.
        row = int(
            bool(self.structure.yearly) or self.structure.hazard[1] < 1 or not self.target.annual
        )
        now = each.risk(step)[row, 0]
        gains = [(now - each.risk(step, (n,))[row, 0], n) for n in each.open_methods(step)]
        return gains + [(now, 0)] * ((repairs or each.cracked) and each.may_repair(step))

    def keep(self, step: int) -> None:
        for repairs in (False, True):
            gains = None
            while not self.given_up and self.excess((now := self._now(step))[0]) > 1:
                gains = gains or [self._gains(each, step, repairs) for each in self.hotspots]
                weights = np.asarray(_importance(self.structure, jax.device_put(now[1][:, 1])))
                gain, which, number = max(
                    ((w * x, h, n) for h, w in enumerate(weights) for x, n in gains[h]),
                    default=(0, 0, 0),
                )
                if not gain > 1e-4 * self.limits.min():
                    self.given_up = repairs
                    break
                self.hotspots[which].do(step, number)
                gains[which] = self._gains(self.hotspots[which], step, repairs)

    def fields(self) -> dict[str, Any]:
        if any(self.excess(risk) > 1 for risk in self.unattended):
            every = {work for each in self.hotspots for work in each.work}
            self.work = sorted(every, key=lambda work: (work.year, work.kind, work.action))
        return super().fields()


def run(hotspots: Sequence[HotspotSchedule], structure: StructureSchedule | None = None) -> None:
    """Schedule hotspots of one age to the end of service: their own targets first."""
    every = [*hotspots, *filter(None, [structure])]
    for step in range(steps_left(hotspots[0].study)):
        for each in every:
            each.open(step)
        for each in every:
            each.keep(step)
        for each in every:
            each.close(step)
