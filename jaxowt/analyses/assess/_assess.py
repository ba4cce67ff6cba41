"""`assess`: is each hotspot within its target, when is it inspected, and may it run longer?"""

import dataclasses
import datetime
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Literal

import jax
import numpy as np

from jaxowt._background import side_by_side
from jaxowt._errors import InputError, suggest
from jaxowt.analyses._assumptions import assumptions, defaults_used
from jaxowt.analyses.assess._effects import default_effects
from jaxowt.analyses.assess._model import HotspotModel, Sampling
from jaxowt.analyses.assess._result import (
    HotspotAssessment,
    IntegrityAssessment,
    StructureAssessment,
)
from jaxowt.analyses.assess._risk import ByNode, log_evidence, structure_priors
from jaxowt.analyses.assess._schedule import HotspotSchedule, StructureSchedule, run
from jaxowt.analyses.assess._warnings import assessment_warnings
from jaxowt.belief._factors import CommonFactors, common_factors
from jaxowt.belief._lines import SETS
from jaxowt.belief._lives import make_sampler
from jaxowt.belief._methods import Methods
from jaxowt.study.build._hotspot import design_years, ending
from jaxowt.study.build._system import check_correlations, failure_rule
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._hotspots import CrackHotspot
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._targets import safety_target

_MOST_DETAILS = 12
_LARGE = 100  # Hotspots, above which a study is sampled less finely.
_HELD = 64  # Draws that the hotspots of one structure may hold in memory together.

_Assessed = tuple[list[HotspotAssessment], list[StructureAssessment]]


def assess(
    study: Study,
    *,
    until: float | datetime.date | str | None = None,
    seed: int = 0,
    effort: Literal["normal", "high"] = "normal",
    details: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> IntegrityAssessment:
    """Set each hotspot and structure against its safety target (Long et al., section 4.3.1).

    It looks ahead in steps of twelve months from today. The schedule inspects at the start of a
    step that would pass the target, and assumes that nothing is found. It needs no costs.

    Args:
        study: With `years` and hotspots, and as a rule a target and inspections.
        until: Another end of life: a year of service, a calendar year or a date.
        seed: Of all random numbers. The same seed gives the same result.
        effort: `high` aims at a third of the error.
        details: Also find what the report draws: the past and the crack depth of the most urgent
            hotspots, and the effect of each default on the schedule.
        progress: Called with the parts done and their total.

    Returns:
        The verdicts, probabilities and schedules, with the defaults that they rest on.

    Raises:
        InputError: If the study lacks those keys, or has a history that cannot have happened.

    Example:
        >>> import jaxowt
        >>> result = jaxowt.assess(jaxowt.files.example_study("register"))
        >>> result.verdict, result.governing.name
        ('inspections', 'T1 boat landing bracket')
    """
    study = load_files(study)
    if effort not in ("normal", "high"):
        raise InputError(f"effort: '{effort}' is not known. {suggest(effort, ('normal', 'high'))}")
    study = study if until is None else ending(study, until, one_day=True)
    for key, fix in (("years", "Give it, or --until."), ("hotspots", "Add a [[hotspots]] table.")):
        if not getattr(study, key):
            raise InputError(f"{study.source}: {key}: missing, and an assessment needs it. {fix}")
    check_correlations(study)
    count, done = len(study.hotspots), itertools.count(1)
    tolerance, draws = (0.005, 32) if count <= _LARGE else (0.05, 8)
    sampling = Sampling(
        seed, tolerance / (3 if effort == "high" else 1), draws, _factors(study, seed)
    )

    def advance() -> None:
        if progress is not None:
            progress(next(done), count * (1 + (sampling.factors is not None)))

    of_structures, of_hotspots = _priors(study, sampling, advance)
    told: dict[int, list[str]] = {}

    def group(item: tuple[str, list[int]]) -> _Assessed:
        name, indices = item
        sources = [HotspotModel(study, index) for index in indices]
        told.update({each.index: each.warnings for each in sources})
        found = _assess_group(study, name, sources, sampling, of_structures[name], of_hotspots)
        for _ in indices:
            advance()
        return found

    groups = [
        (name, part)
        for name, indices in study.layout.items()
        for part in ([indices] if study.structure_rule(name) else ([index] for index in indices))
    ]
    parts = _each(group, groups)
    places = (index for _, indices in groups for index in indices)
    found = dict(zip(places, (each for own, _ in parts for each in own), strict=True))
    result = IntegrityAssessment(
        study,
        seed,
        tuple(found[index] for index in range(count)),
        tuple(each for _, own in parts for each in own),
        assumptions(study),
        (),
    )
    result = dataclasses.replace(result, warnings=assessment_warnings(result, told))
    return _with_details(result, sampling, of_hotspots) if details else result


def _each(work: Callable, items: Sequence) -> list:
    """The first alone, so that the others find its programs compiled."""
    return [work(items[0]), *side_by_side(work, items[1:])]


def _factors(study: Study, seed: int) -> CommonFactors | None:
    if study.coupling is None or not (correlations := study.coupling.correlation.given):
        return None
    cracks = [i for i, each in enumerate(study.hotspots) if isinstance(each, CrackHotspot)]
    key, years = jax.random.key(seed), design_years(study)
    samplers = [
        make_sampler(key, HotspotModel(study, index).model, Methods((), ()), years=years)
        for index in (cracks[:: -(-len(cracks) // 16)] if len(correlations) > 1 else ())
    ]
    between = study.coupling.between_structures
    return common_factors(samplers, correlations, between_structures=between, fine=True)


def _priors(
    study: Study, sampling: Sampling, advance: Callable[[], None]
) -> tuple[dict[str, ByNode], list[ByNode]]:
    """ln of the nodes' probabilities, given all that is on record elsewhere."""
    if sampling.factors is None:
        none = np.zeros((SETS, 1))
        return dict.fromkeys(study.layout, none), [none] * len(study.hotspots)
    nodes = np.zeros(len(sampling.factors.nodes))  # A chain has no say on them.
    rough = sampling._replace(most_draws=min(sampling.most_draws, 4))

    def evidence(index: int) -> ByNode:
        table = HotspotModel(study, index).course(rough).table(0)
        advance()
        return log_evidence(table) + nodes

    logs = _each(evidence, range(len(study.hotspots)))
    sums = {name: sum(logs[index] for index in own) for name, own in study.layout.items()}
    priors = dict(zip(sums, structure_priors(sampling.factors, list(sums.values())), strict=True))
    names = {index: name for name, own in study.layout.items() for index in own}
    return priors, [priors[names[i]] + sums[names[i]] - own for i, own in enumerate(logs)]


def _assess_group(
    study: Study,
    name: str,
    sources: Sequence[HotspotModel],
    sampling: Sampling,
    log_prior: ByNode,
    log_priors: Sequence[ByNode],
) -> _Assessed:
    """One hotspot, or all those of a structure that has a failure of its own."""
    held = (
        _HELD // len(sources) // (1 if sampling.factors is None else 1 + log_prior.shape[1] // 24)
    )
    sampling = sampling._replace(most_draws=int(np.clip(held, 1, sampling.most_draws)))
    schedules = [
        HotspotSchedule(each.study, each.index, each.course(sampling), log_priors[each.index])
        for each in sources
    ]
    whole = None
    if (rule := study.structure_rule(name)) is not None:
        structure = failure_rule(rule, tuple(each.spec.member for each in sources), rule.members)
        target = safety_target(rule, study)
        whole = StructureSchedule(jax.tree.map(np.asarray, structure), target, schedules, log_prior)
    run(schedules, whole)
    hotspots = []
    for source, schedule in zip(sources, schedules, strict=True):
        sn = None
        if source.solved is not None:
            from jaxowt.analyses.assess._sn import by_sn_curve  # Slow to import.

            sn = by_sn_curve(source)
        hotspots.append(
            HotspotAssessment(
                name=source.spec.name,
                **schedule.fields(),
                structure=source.spec.structure,
                cracked=schedule.was_cracked,
                sn=sn,
            )
        )
    return hotspots, [] if whole is None else [StructureAssessment(name=name, **whole.fields())]


def _with_details(
    result: IntegrityAssessment, sampling: Sampling, log_priors: Sequence[ByNode]
) -> IntegrityAssessment:
    study, hotspots = result.study, list(result.hotspots)
    numbers = {each.name: index for index, each in enumerate(hotspots)}
    ranked: Iterable[int] = dict.fromkeys(
        numbers[x.name] for x in (result.governing, *result.by_urgency)
    )
    for index in itertools.islice(ranked, _MOST_DETAILS):
        details = HotspotModel(study, index).details(sampling)
        hotspots[index] = dataclasses.replace(hotspots[index], details=details)
    result = dataclasses.replace(result, hotspots=tuple(hotspots))
    for index in ranked:
        if any(default.low is not None for _, default in defaults_used(study, index)):
            rough = sampling._replace(tolerance=0.01, most_draws=8)
            effects = default_effects(study, index, rough, log_priors[index])
            return dataclasses.replace(result, varied=hotspots[index].name, effects=effects)
    return result
