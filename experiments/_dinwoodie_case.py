"""The Dinwoodie reference farm on measured weather, and a farm with a closed-form availability."""

import math
import tomllib
from collections.abc import Callable
from typing import Any

from experiments import shared
from jaxowt.files import Study, example_text
from jaxowt.study.build._farm import Site, WeatherChoice, read_site

CALM = "data/dinwoodie/alpha_ventus_weather_2002_2014.csv.gz"
ROUGH = "data/metocean/orbit-weather.csv"
CURVE = "data/dinwoodie/vestas_v90_power_curve.csv"


def study(change: Callable[[dict[str, Any]], object] | None = None) -> Study:
    """The bundled case with the V90's own power curve, after `change` to its `farm` table."""
    table = tomllib.loads(example_text("dinwoodie"))
    table["farm"] |= {"power_curve": {"file": str(shared(CURVE).resolve())}, "fleets": []}
    if change is not None:
        change(table["farm"])
    return Study.model_validate(table)


def site(weather: str) -> Site:
    return read_site(study(), WeatherChoice(shared(weather)))


def availability_without_queues(per_year: float, hours: float, margin: float) -> float:
    """For one task, a vessel for each turbine, a 12-hour shift and no weather.

    Every repair ends at the same time of day, so a cycle is a whole number of days: those up to
    the first sailing after the failure, and those of the work. `margin` is the hours from port.
    """
    rate, stay = per_year / 8760, 12 - 2 * margin
    visits = math.ceil(hours / stay)
    until_sailing = 24 - margin - (hours - (visits - 1) * stay)
    days = visits + math.exp(-rate * until_sailing) / -math.expm1(-24 * rate)
    return 1 / rate / (24 * days)
