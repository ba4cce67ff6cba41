"""How a hotspot's schedule moves across the plausible range of each default."""

import contextlib
import math
from typing import Any

from jaxowt._errors import InputError
from jaxowt.analyses._assumptions import defaults_used
from jaxowt.analyses.assess._model import HotspotModel, Sampling
from jaxowt.analyses.assess._result import DefaultEffect
from jaxowt.analyses.assess._risk import ByNode
from jaxowt.analyses.assess._schedule import HotspotSchedule, run
from jaxowt.probability._estimate import Estimate
from jaxowt.study.schema._actions import PoDSpec
from jaxowt.study.schema._quantities import DistributionSpec
from jaxowt.study.schema._study import Study


def _with(table: Any, path: list[str], value: Any) -> Any:
    key = path[0]
    if isinstance(table, dict):
        return table | {key: _with(table[key], path[1:], value)}
    return table.model_copy(
        update={key: _with(getattr(table, key), path[1:], value) if path[1:] else value}
    )


def _varied(study: Study, index: int, key: str, value: Any) -> Study:
    if key.startswith("inspections."):
        name, _, rest = key.removeprefix("inspections.").rpartition(".pod")
        value = value if rest else PoDSpec(**value)
        return _with(study, ["inspections", name, *f"pod{rest}".split(".")], value)
    value = DistributionSpec(**value) if isinstance(value, dict) else value
    hotspots = list(study.hotspots)
    if key == "stress.scale":  # Load cases have set its mean.
        value = value.model_copy(update={"mean": getattr(hotspots[index], "stress").scale.mean})  # noqa: B009
    hotspots[index] = _with(hotspots[index], key.split("."), value)
    return study.model_copy(update={"hotspots": tuple(hotspots)})


def default_effects(
    study: Study, index: int, sampling: Sampling, log_prior: ByNode
) -> tuple[DefaultEffect, ...]:
    """Both ends of each range, by the spread in the amount of work, then in the risk."""
    pairs = []
    for key, default in defaults_used(study, index):
        effects = []
        for value in () if default.low is None else (default.low, default.high):
            with contextlib.suppress(InputError):  # Such as a design that then fits no crack model.
                source = HotspotModel(_varied(study, index, key, value), index)
                schedule = HotspotSchedule(source.study, index, source.course(sampling), log_prior)
                run([schedule])
                annual = Estimate(*schedule.unattended[0][0].tolist())
                effects.append(DefaultEffect(key, value, annual, tuple(schedule.work)))
        pairs += [effects] * bool(effects)

    def spread(effects: list[DefaultEffect]) -> tuple[float, float]:
        first, last = effects[0], effects[-1]
        risks = (math.log(max(float(each.annual.value), 1e-12)) for each in (first, last))
        return abs(len(first.schedule) - len(last.schedule)), abs(next(risks) - next(risks))

    return tuple(each for pair in sorted(pairs, key=spread, reverse=True) for each in pair)
