"""What the wind and the strain that were measured have been worth (Long et al., Eq 1)."""

from typing import NamedTuple

import jax
import numpy as np

from jaxowt._errors import InputError
from jaxowt.analyses.plan._design import CrackCalibration, judge_design
from jaxowt.belief._lives import make_sampler
from jaxowt.planning.monitoring._conditional_value import conditional_values
from jaxowt.planning.monitoring._policies import schedule
from jaxowt.planning.pomdp._optimal import Effort
from jaxowt.probability._estimate import Estimate
from jaxowt.study.build._actions import methods
from jaxowt.study.build._hotspot import costs, design_years, service_life
from jaxowt.study.build._joint import completed_model
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._hotspots import CrackHotspot, Hotspot
from jaxowt.study.schema._study import Study


class DataInHand(NamedTuple):
    """One hotspot over its whole life under the threshold rule, without and with its wind data.

    Costs are discounted to the start of service, and leave out the price of the data.

    Attributes:
        name: The hotspot's name.
        costs: The rule's cost without the data, then with them.
        saving: The first less the second: the conditional value. Good news alone makes it
            positive, so it is no reason to buy.
        gain: Given the data, what their rule saves against keeping the rule without them.
        inspections: The years of service in which each rule inspects, while nothing is found.
        calibrations: The crack model without the data, then with them.
    """

    name: str
    costs: tuple[Estimate, Estimate]
    saving: Estimate
    gain: Estimate
    inspections: tuple[tuple[int, ...], ...]
    calibrations: tuple[CrackCalibration | None, ...]


def has_wind_data(hotspot: Hotspot) -> bool:
    wind = hotspot.stress.wind if isinstance(hotspot, CrackHotspot) else None
    return wind is not None and bool(wind.record or wind.strain)


def conditional_value(
    study: Study, *, seed: int = 0, effort: Effort = "normal"
) -> tuple[DataInHand, ...]:
    """The conditional value of the measured wind and strain (Long et al., sections 2 and 4).

    Each joint is inspected whenever its annual failure probability would pass its limit, from new,
    with the first inspection and the first repair in the order of their names.

    Args:
        study: With all that `plan` needs, and an annual target.
        seed: Of all random numbers.
        effort: `high` has half the errors.

    Returns:
        One result for each hotspot whose `stress.wind` has a `record` or `strain`.

    Raises:
        InputError: If the study lacks what a plan needs, or such a hotspot has no annual target.
    """
    study = load_files(study)
    service_life(study)
    chunks = 64 if effort == "high" else 16
    chosen = (index for index, each in enumerate(study.hotspots) if has_wind_data(each))
    return tuple(_of_hotspot(study, index, seed, chunks) for index in chosen)


def _of_hotspot(study: Study, index: int, seed: int, chunks: int) -> DataInHand:
    hotspot, place = study.hotspots[index], f"{study.source}: hotspots.{index}"
    assert isinstance(hotspot, CrackHotspot) and hotspot.stress.wind and hotspot.design
    if (limit := study.target(index).annual) is None:
        raise InputError(
            f"{study.source}: annual_failure_limit: missing. The value of the wind data of "
            f"'{hotspot.name}' is that under a threshold rule. Give its limit, such as 5e-4."
        )
    wind, years = hotspot.stress.wind, design_years(study)
    nothing = wind.loaded._replace(strain=None, before=(), measured=())
    blind = hotspot.stress.model_copy(update={"wind": wind.model_copy(update={"loaded": nothing})})
    keys, samplers, calibrations = jax.random.split(jax.random.key(seed)), [], []
    for joint in (hotspot.model_copy(update={"stress": blind}), hotspot):
        solved, _, calibration, _ = judge_design(
            joint, hotspot.design, np.array([years], float), place
        )
        model = completed_model(joint, solved)
        samplers.append(make_sampler(keys[0], model, methods(study, hotspot), years=years))
        calibrations.append(calibration)
    prices = costs(study.model_copy(update={"years_in_service": 0, "years": years}), hotspot)
    found = conditional_values(
        keys[1], samplers[0], samplers[1:], prices, threshold=limit, chunks=chunks
    )

    def entry(figure: Estimate, number: int = 0) -> Estimate:
        return Estimate(*(float(x[number]) for x in figure))

    return DataInHand(
        hotspot.name,
        (entry(found.cost), entry(found.cost, 1)),
        entry(found.saving),
        entry(found.gain),
        tuple(
            tuple(x.year for x in schedule(policy, False) if x.kind == "inspection")
            for policy in found.policies
        ),
        tuple(calibrations),
    )
