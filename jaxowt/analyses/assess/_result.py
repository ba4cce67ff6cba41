"""What `assess` returns. Step k is the twelve months that begin k years from today."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxowt.analyses._assumptions import Assumption
from jaxowt.analyses._index import reliability_index
from jaxowt.analyses.plan._result import NextAction
from jaxowt.probability._estimate import Estimate
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._targets import SafetyTarget

Verdict = Literal["no_target", "no_work", "inspections", "repair", "not_kept"]
VERDICTS: tuple[Verdict, ...] = ("no_target", "no_work", "inspections", "repair", "not_kept")


class FailureCurves(NamedTuple):
    """Failure probabilities by step, each with its standard error, (steps,).

    Attributes:
        annual: Of failing within the step, given no failure before.
        accumulated: Of having failed between today and the step's end. Under a schedule it is
            given the results so far, so it falls with each inspection that finds nothing.
    """

    annual: Estimate
    accumulated: Estimate

    @property
    def annual_index(self) -> Estimate:
        """`annual` as a reliability index; NaN where it is too small to tell."""
        return reliability_index(self.annual)

    @property
    def accumulated_index(self) -> Estimate:
        """`accumulated` as a reliability index; NaN likewise."""
        return reliability_index(self.accumulated)


class SNAssessment(NamedTuple):
    """A hotspot by its S-N curve. Stress measurements and periods count; inspections cannot.

    Attributes:
        damage: Miner's sum by the design curve, since the last repair, with no fatigue factor.
        life_left: The years until that reaches 1: negative once it has, infinite if it never will.
        curves: With no further action. They are by quadrature, so their errors are 0.
    """

    damage: float
    life_left: float
    curves: FailureCurves


class CrackDetails(NamedTuple):
    """What the report draws of a hotspot.

    Attributes:
        past_years: The start of each twelve months since its crack was new, (past,).
        past_annual: The failure probability of each, given its own records until then, (past,).
        depth: The 5, 50 and 95% quantiles in mm with no further action, today and at the end of
            each step, (3, steps + 1).
    """

    past_years: Float[np.ndarray, " past"]
    past_annual: Float[np.ndarray, " past"]
    depth: Float[np.ndarray, "3 ages"]


@dataclass(frozen=True)
class StructureAssessment:
    """A structure that has a failure of its own, against its target.

    Attributes:
        name: As in the study.
        age: Its years of service today.
        target: The probabilities that it may not pass.
        verdict: What keeps the target to the end of service: `no_work`, `inspections`, or only a
            `repair`. It is `not_kept` where nothing does, and `no_target` where there is none.
        passed: The year of service in which the first step starts that passes the target, with no
            further action. `None` if no step does.
        curves: With no further action.
        planned: With the scheduled work, while nothing is found.
        before_work: As `planned`, but without each step's own work.
        schedule: The inspections and repairs that the target demands, in the order of time. A
            structure's are listed at its hotspots, and here once for each step and method.
    """

    name: str
    age: float
    target: SafetyTarget
    verdict: Verdict
    passed: float | None
    curves: FailureCurves
    planned: FailureCurves
    before_work: FailureCurves
    schedule: tuple[NextAction, ...]

    @property
    def urgency(self) -> tuple[float, ...]:
        """Sorts the earliest need first, then the risk that is largest against its target."""
        first = min(
            (x for x in (self.passed, *(w.year for w in self.schedule)) if x is not None),
            default=math.inf,
        )
        limit = self.target.annual or self.target.accumulated or 1.0
        return round(first - self.age, 3), -float(self.curves.annual.value[0]) / limit


@dataclass(frozen=True)
class HotspotAssessment(StructureAssessment):
    """One hotspot against its target, by its crack model and all that is on record.

    Attributes:
        name, age, target, verdict, passed: As in `StructureAssessment`.
        curves, planned, before_work, schedule: Likewise.
        structure: The name of its structure, if the study gives one.
        cracked: A crack was found in it, and is taken to be still there. It may stay
            until `passed`.
        sn: By the S-N curve, if it has a design.
        details: For the most urgent hotspots, if `assess` was asked for them.
    """

    structure: str | None
    cracked: bool
    sn: SNAssessment | None
    details: CrackDetails | None = None


class DefaultEffect(NamedTuple):
    """One hotspot at one end of a default's plausible range.

    Attributes:
        key: As in `Assumption`.
        value: The value that was tried, as a study would write it.
        annual: The failure probability of the coming twelve months.
        schedule: The work that the hotspot's own target then demands.
    """

    key: str
    value: Any
    annual: Estimate
    schedule: tuple[NextAction, ...]


@dataclass(frozen=True)
class IntegrityAssessment:
    """A study against its safety targets.

    Attributes:
        study: What was assessed. Its `years` is the end that was asked for.
        seed: Of all random numbers.
        hotspots: In the study's order.
        structures: Those that have a failure of their own.
        assumptions: Every default that was used.
        warnings: All that must be known before the verdict is relied on.
        varied: The name of the hotspot that `effects` are of, if there are any.
        effects: Of each default that has a range, the most decisive first.
    """

    study: Study
    seed: int
    hotspots: tuple[HotspotAssessment, ...]
    structures: tuple[StructureAssessment, ...]
    assumptions: tuple[Assumption, ...]
    warnings: tuple[str, ...]
    varied: str | None = None
    effects: tuple[DefaultEffect, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """The worst of all hotspots and structures."""
        return max((x.verdict for x in (*self.hotspots, *self.structures)), key=VERDICTS.index)

    @property
    def by_urgency(self) -> tuple[HotspotAssessment, ...]:
        """The hotspots, the most urgent first."""
        return tuple(sorted(self.hotspots, key=lambda each: each.urgency))

    @property
    def governing(self) -> HotspotAssessment:
        """The most urgent of the hotspots that have the worst verdict."""
        return max(self.by_urgency, key=lambda each: VERDICTS.index(each.verdict))
