"""The Dinwoodie case and its variants on calm and on rough weather, beside four published models.

The published figures are for FINO 1 weather, which is not at hand, so only the case without
weather limits can match in value. The others should move the same way from the base case.
They are read from the charts of WOMBAT's code comparison, in the order Strathclyde, NOWIcob, UiS,
ECUME.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from experiments import Row, end_of_set_up
from experiments import _dinwoodie_case as case
from jaxowt import operations
from jaxowt.study.build._farm import Site, build_farm

Change = Callable[[dict[str, Any]], object]


def _rates(factor: Callable[[str], float]) -> Change:
    def change(farm: dict[str, Any]) -> None:
        for name, task in farm["tasks"].items():
            task["per_year"] *= factor(name)

    return change


def _failures(factor: float) -> Change:
    return _rates(lambda name: 1 if name == "annual_service" else factor)


def _only(task: str) -> Change:
    return _rates(lambda name: name == task)


def _no_limits(farm: dict[str, Any]) -> None:
    for vessel in farm["vessels"].values():
        vessel.update(wave_limit=None, wind_limit=None)


CHANGES: dict[str, Change | None] = {
    "base": None,
    "5 CTVs": lambda farm: farm["vessels"]["ctv"].update(count=5),
    "1 CTV": lambda farm: farm["vessels"]["ctv"].update(count=1),
    "30 technicians": lambda farm: farm.update(technicians=30),
    "10 technicians": lambda farm: farm.update(technicians=10),
    "failures halved": _failures(0.5),
    "failures doubled": _failures(2),
    "no HLVs": _rates(lambda name: not name.startswith("major")),
    "no weather limits": _no_limits,
    "historical weather": None,
    "manual resets only": _only("manual_reset"),
    "minor repairs only": _only("minor_repair"),
    "medium repairs only": _only("medium_repair"),
    "major repairs only": _only("major_repair"),
    "major replacements only": _only("major_replacement"),
    "annual service only": _only("annual_service"),
}
# Time availability in %, then direct cost in million GBP a year.
PUBLISHED = {
    "base": ((83.7, 83.9, 84.1, 80.8), (22.4, 25.1, 17.9, 14.5)),
    "5 CTVs": ((89.6, 89.4, 87.5, 85.5), (26.0, 28.9, 21.1, 18.8)),
    "1 CTV": ((58.2, 75.8, 77.6, 67.8), (20.9, 23.1, 16.0, 11.7)),
    "30 technicians": ((88.3, 88.6, 84.1, 84.4), (23.2, 27.8, 18.5, 15.8)),
    "10 technicians": ((34.8, 67.0, 79.2, 59.8), (20.3, 23.3, 18.2, 11.1)),
    "failures halved": ((94.2, 93.8, 92.2, 87.8), (15.9, 18.2, 11.6, 10.6)),
    "failures doubled": ((37.0, 54.8, 62.4, 69.6), (28.2, 29.8, 22.7, 19.9)),
    "no HLVs": ((85.9, 88.6, 86.3, 81.5), (3.9, 5.6, 5.3, 5.2)),
    "no weather limits": ((95.9, 95.1, 95.3, 95.3), (20.2, 22.1, 10.6, 12.4)),
    "historical weather": ((81.8, 83.3, 82.6, 81.0), (21.7, 25.1, 13.2, 12.5)),
    "manual resets only": ((95.5, 95.9, 96.1, 93.2), (3.2, 3.3, 2.7, 3.4)),
    "minor repairs only": ((97.9, 98.2, 97.7, 96.8), (3.4, 3.4, 2.4, 3.7)),
    "medium repairs only": ((99.7, 99.8, 99.5, 99.4), (3.6, 3.6, 2.1, 3.9)),
    "major repairs only": ((99.8, 99.7, 99.7, 99.5), (4.0, 4.1, 2.0, 3.8)),
    "major replacements only": ((98.1, 97.6, 96.9, 98.7), (21.1, 21.9, 12.2, 14.2)),
    "annual service only": ((98.7, 99.4, 99.0, 95.1), (3.2, 4.8, 4.0, 4.8)),
}


def _error(samples: np.ndarray) -> float:
    return samples.std(ddof=1) / len(samples) ** 0.5


def _simulate(site: Site, name: str, replications: int) -> np.ndarray:
    """Availability and direct cost of each replication."""
    farm = build_farm(site._replace(spec=case.study(CHANGES[name]).farm))[0]
    record = site.weather
    weather = operations.WeatherRecord(record.wind, record.waves, name == "historical weather")
    accounts = operations.simulate_farm(
        jax.random.key(0), farm, weather, years=10, replications=replications
    )
    stopped = np.asarray(accounts.downtime).sum(2).mean(1) / (farm.turbines * 525_600)
    return np.stack(
        [100 - 100 * stopped, operations.farm_costs(farm, accounts).direct.mean(1) / 1e6]
    )


def _direction(ours: np.ndarray, published: np.ndarray) -> str:
    """Our change from the base case, judged against the sign of the published mean change."""
    change, error = ours.mean(), _error(ours)
    verdict = "the same way" if change * published.mean() > 0 else "THE OTHER WAY"
    verdict = verdict if abs(change) > 2 * error else "no clear change"
    return (
        f"{change:+.2f} ± {error:.2f}, {verdict} ({published.min():+.1f} to {published.max():+.1f})"
    )


def _closed_form(replications: int) -> Row:
    vessel = operations.Vessel(count=8, travel_hours=1.35, transfer_hours=0.25, teams=1)
    task = operations.FarmTask(0, hours=22.0, technicians=3, failure_rate=11.0)
    farm = operations.Farm(8, 24, (vessel,), (task,), np.array([3.0, 25.0]), np.full(2, 3000.0))
    calm = operations.WeatherRecord(np.full((1, 8760), 8.0), np.zeros((1, 8760)))
    accounts = operations.simulate_farm(
        jax.random.key(0), farm, calm, years=11, replications=4 * replications
    )
    # In the first year all turbines start out running.
    ours = 100 - 100 * np.asarray(accounts.downtime)[:, 1:, 0].mean(1) / (8 * 525_600)
    exact = 100 * case.availability_without_queues(11.0, 22.0, 1.6)
    return Row("no queues: availability", ours.mean(), exact, "%", _error(ours), "closed form")


def run(quick: bool) -> list[Row]:
    replications, rows = 8 if quick else 40, []
    for label, file in (("calm", case.CALM), ("rough", case.ROUGH)):
        site = case.site(file)
        end_of_set_up()
        found = {name: _simulate(site, name, replications) for name in CHANGES}
        for name, samples in found.items():
            published = np.array(PUBLISHED[name])
            moves = samples - found["base"], published - PUBLISHED["base"]
            for k, (what, unit) in enumerate(
                (("availability", "%"), ("direct cost", "m GBP/year"))
            ):
                note = f"published {published[k].min()} to {published[k].max()}"
                note += "" if name == "base" else f"; {_direction(moves[0][k], moves[1][k])}"
                figures = samples[k].mean(), published[k].mean(), unit, _error(samples[k])
                rows.append(Row(f"{label}, {name}: {what}", *figures, note))
    return [*rows, _closed_form(replications)]
