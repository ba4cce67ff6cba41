"""One hotspot's optimal costs with no reading and with each of several, on fresh lives."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxowt.analyses.plan._choices import named
from jaxowt.analyses.plan._hotspot_problem import LivesProblem, hotspot_problem
from jaxowt.analyses.plan._measured_stress import StressUpdate
from jaxowt.analyses.value._result import InformationValue, MonitoringResponse, ReadingBand
from jaxowt.fatigue._crack import STRESS_SCALE
from jaxowt.planning.monitoring._check import band_probabilities, monitored_costs
from jaxowt.planning.monitoring._gauge import Gauge, make_gauge
from jaxowt.planning.monitoring._policies import (
    MonitoredPolicy,
    Reading,
    monitored_policies,
    schedule,
)
from jaxowt.planning.pomdp._optimal import Effort, optimal_policy
from jaxowt.probability._estimate import scalar_estimate
from jaxowt.study.build._hotspot import year_after
from jaxowt.study.schema._hotspots import ChainHotspot
from jaxowt.study.schema._quantities import DistributionSpec
from jaxowt.study.schema._study import Study

SETS = 16
# More load classes gain more here than more beliefs do, so a high effort goes into them.
_EFFORTS = {"normal": (16, 32, 4096), "high": (32, 128, 16384)}  # Classes, chunks, lives a set.


class ReadingCase(NamedTuple):
    year: float  # Of service.
    noise_cov: float


class PolicyCosts(NamedTuple):
    simulated: np.ndarray  # (sets,)
    planned: float

    def worth(self, blind: "PolicyCosts") -> InformationValue:
        """These costs against those of no monitoring, on the same lives."""
        figures = map(scalar_estimate, (self.simulated, blind.simulated - self.simulated))
        return InformationValue(*itertools.chain(*figures), self.planned)


class HotspotValue(NamedTuple):
    blind: PolicyCosts
    costs: dict[ReadingCase, PolicyCosts]  # A case that is missing changes nothing.
    responses: dict[ReadingCase, MonitoringResponse]
    stress: StressUpdate | None
    warnings: tuple[str, ...]


def _renewing(study: Study, renews: str) -> Study:
    repairs = {k: spec.model_copy(update={"renews": renews}) for k, spec in study.repairs.items()}
    return study.model_copy(update={"repairs": repairs, "annual_failure_limit": None})


def _response(
    study: Study,
    name: str,
    year: float,
    worth: InformationValue,
    plan: MonitoredPolicy,
    gauge: Gauge,
    odds: np.ndarray,
) -> MonitoringResponse:
    """Neighbouring bands with one schedule are joined. `odds` has the axes (sets, bands)."""
    delay = study.timing != "standard"
    schedules = [[named(study, x) for x in schedule(policy, delay)] for policy in plan.policies]
    # In the standard timing, the repair of the reading's year comes after the reading.
    before = [a for a in schedules[0] if (a.year or 0) + (a.kind == "repair" and not delay) <= year]
    before = before if year > study.years_in_service else []  # Today's reading comes first.
    edges, bands = [None, *np.exp(np.asarray(gauge.edges, float)).tolist(), None], []
    for actions, group in itertools.groupby(range(len(schedules)), schedules.__getitem__):
        members = list(group)
        bounds = edges[members[0]], edges[members[-1] + 1]
        chance = scalar_estimate(odds[:, members].sum(1))
        bands.append(ReadingBand(*bounds, *chance, tuple(actions[len(before) :])))
    return MonitoringResponse(name, worth, tuple(before), tuple(bands))


def _gives_up(response: MonitoringResponse) -> bool:
    return len(response.bands) > 1 and not response.bands[-1].actions


def value_hotspot(
    study: Study,
    index: int,
    cases: Sequence[ReadingCase],
    explained: Sequence[ReadingCase],
    *,
    seed: int,
    effort: Effort,
    advance: Callable[[], None],
) -> HotspotValue:
    """The costs of the `cases`, and the schedules of those `explained`. Calls `advance` thrice."""
    hotspot, today = study.hotspots[index], study.years_in_service
    chain = isinstance(hotspot, ChainHotspot)
    keys, (classes, chunks, lives) = jax.random.split(jax.random.key(seed), 2), _EFFORTS[effort]
    study = _renewing(study, "joint" if chain else "crack")
    source = hotspot_problem(study, index, keys[0], chunks=chunks, load_classes=classes)
    problem = source.problem
    warnings = tuple(
        f"{hotspot.name}: {w}" for w in (source.design.warnings if source.design else ())
    )
    advance()

    if isinstance(hotspot, ChainHotspot) or not isinstance(hotspot.stress.scale, DistributionSpec):
        optimum = optimal_policy(problem)
        advance()
        simulated = source.check(keys[1], [optimum.policy]).reshape(SETS, -1).mean(1)
        advance()
        cause = "follows a chain, with no stress" if chain else "has a fixed stress scale"
        warnings += (f"{hotspot.name} {cause}, so a reading tells nothing about it.",)
        return HotspotValue(PolicyCosts(simulated, optimum.cost), {}, {}, None, warnings)

    assert isinstance(source, LivesProblem)
    current, renewed = (*source.samplers, None)[:2]
    assert current is not None
    scale, edges = current.model.variables[STRESS_SCALE], source.merged[0].layout.load_edges
    ahead = {case: round(case.year - today) for case in cases}
    cases = [case for case in cases if ahead[case] < problem.years]
    gauges = [make_gauge(scale, np.asarray(case.noise_cov, edges.dtype), edges) for case in cases]
    readings = [Reading(ahead[c], g.by_class) for c, g in zip(cases, gauges, strict=True)]
    blind, plans = monitored_policies(problem, readings)
    advance()

    pairs = [(blind, None), *zip(plans, gauges, strict=True)]
    simulated = monitored_costs(keys[1], problem, pairs, current, renewed, sets=SETS, lives=lives)
    base, *others = (
        PolicyCosts(x, plan.cost) for x, (plan, _) in zip(simulated.T, pairs, strict=True)
    )
    costs, responses = dict(zip(cases, others, strict=True)), {}
    for case, plan, gauge in zip(cases, plans, gauges, strict=True):
        if case in explained:
            odds = np.asarray(band_probabilities(keys[1], gauge, current), float)
            worth = costs[case].worth(base)
            own, year = source.study, year_after(source.study, ahead[case])
            responses[case] = _response(own, hotspot.name, year, worth, plan, gauge, odds)
    if any(map(_gives_up, responses.values())):
        warnings += (
            f"{hotspot.name}: after the highest readings the cheapest plan is to do nothing, since "
            "the joint has then probably failed already or would soon fail again, and a failure is "
            "charged once. Treat such a reading as a call for a new design.",
        )
    advance()
    return HotspotValue(base, costs, responses, source.stress, warnings)
