"""What each first day means for each turbine: cost, risk, each party's prospect, the limits."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxowt._errors import InputError
from jaxowt.operations.scheduling._defect_costs import DefectCosts, economic_prospect
from jaxowt.operations.scheduling._defects import defect_chain, fit_defects
from jaxowt.operations.scheduling._safety import (
    Party,
    RiskPerception,
    RiskSteps,
    WeatherForecast,
    over_repair,
    permitted_days,
    share_within_limits,
)
from jaxowt.study.schema._schedule import LEVELS, LimitsSpec, MatrixSpec, PartySpec, ScheduleSpec


class RepairDayTables(NamedTuple):
    """What each first day means for each turbine.

    The `choices` are the first days, and then no day, which is costed as the day after the
    forecast.

    Attributes:
        durations: The days for which each repair books its crew, (turbines,).
        transition: The defect's daily chain, (4, 4).
        expected_cost: Of the repair and the downtime, (turbines, choices).
        exposure: The risk matrix's scores of transfer and height, added over the repair, as a mean
            over the members, (turbines, choices).
        economic: Each party's economic prospect times its weight, (parties, turbines, choices).
        safety: Its safety prospect times its weight, likewise.
        within_limits: The share of members that keep the limits throughout, (turbines, days).
        permitted: Whether that share is enough, (turbines, days).
        daily_risk: The scores of transfer and of height, (2, members, days).
    """

    durations: Int[np.ndarray, " turbines"]
    transition: Float[np.ndarray, "4 4"]
    expected_cost: Float[np.ndarray, "turbines choices"]
    exposure: Float[np.ndarray, "turbines choices"]
    economic: Float[np.ndarray, "parties turbines choices"]
    safety: Float[np.ndarray, "parties turbines choices"]
    within_limits: Float[np.ndarray, "turbines days"]
    permitted: Bool[np.ndarray, "turbines days"]
    daily_risk: Float[np.ndarray, "2 members days"]


def _party(spec: PartySpec, matrix: list[RiskSteps]) -> Party:
    transfer, height = (
        steps if own is None else RiskPerception(**dict(own))
        for own, steps in zip((spec.transfer, spec.height), matrix, strict=True)
    )
    weights = spec.gamma, spec.cost_weight, spec.safety_weight
    return Party(transfer, height, spec.insurance, spec.reputation, *weights)


def _transition(spec: ScheduleSpec, place: str) -> np.ndarray:
    if spec.transition is not None:
        return np.array(spec.transition)
    rates = np.array([getattr(spec.levels, level).annual_rate for level in LEVELS])
    fit = fit_defects(rates)
    if not fit.converged:
        raise InputError(
            f"{place}.levels: no chain has these annual rates. The chances 1 − exp(−rate) of the "
            f"levels exclude each other, and add up to {-np.expm1(-rates).sum():.3g}. Give the "
            "rates of one component, or the daily matrix schedule.transition."
        )
    return np.asarray(fit.transition)


@jax.jit
def _tabulate(
    weights: tuple[LimitsSpec, MatrixSpec, list[PartySpec]],
    transition: ArrayLike,
    forecast: WeatherForecast,
    defects: dict,
    lengths: ArrayLike,
) -> tuple:
    limits, edges, specs = weights
    chain = defect_chain(transition)
    matrix = [RiskSteps(each.medium, each.high) for each in (edges.transfer, edges.height)]
    parties = [_party(each, matrix) for each in specs]
    gammas = jnp.array([1.0, *(party.gamma for party in parties)])

    def economic(defect: dict) -> Array:
        costs, level = DefectCosts(**defect["costs"]), defect["level"]
        waits = defect["days_ago"] + np.arange(np.shape(forecast.wind)[1] + 1)
        by_day = jax.vmap(lambda *at: economic_prospect(chain, costs, level, *at), (0, None))
        return jax.vmap(by_day, (None, 0))(waits, gammas)

    risk = jnp.stack([matrix[0](forecast.waves), matrix[1](forecast.wind)])
    bounds = forecast, limits.wind, limits.waves

    def weather(duration: Array) -> tuple:
        return (
            over_repair(risk.sum(0).mean(0), duration),
            jnp.stack([party.safety_prospect(forecast, duration) for party in parties]),
            share_within_limits(*bounds, duration),
            permitted_days(*bounds, duration, limits.confidence),
        )

    return jax.vmap(economic)(defects), jax.lax.map(weather, lengths), risk


def _defects(spec: ScheduleSpec) -> tuple[dict, np.ndarray]:
    """Each turbine's arguments of Eq 8 and 9, stacked, and the days that its crew is booked for."""
    levels, hours = [getattr(spec.levels, name) for name in LEVELS], spec.shift[1] - spec.shift[0]
    rows, durations = [], []
    for turbine in spec.turbines:
        seen = LEVELS.index(turbine.level)
        days = np.array([math.ceil(level.hours / hours) for level in levels])
        if turbine.repair_days is not None:  # A worse defect takes no less.
            days = np.maximum(days, turbine.repair_days)
            days[seen] = turbine.repair_days
        own = turbine.downtime_day_rate
        costs = {
            "days": days,
            "vessel": np.array([level.vessel_day_rate for level in levels]),
            "personnel": np.array([level.technicians for level in levels])
            * (hours * spec.technician_hour_rate),
            "materials": np.array([level.materials for level in levels]),
            "downtime": float(spec.downtime_day_rate if own is None else own),
            "lost_output": np.array([level.lost_output for level in levels]),
        }
        rows.append({"costs": costs, "level": seen + 1, "days_ago": turbine.days_ago})
        durations.append(days[seen])
    return jax.tree.map(lambda *leaves: np.stack(leaves), *rows), np.array(durations)


def day_tables(spec: ScheduleSpec, forecast: WeatherForecast, place: str) -> RepairDayTables:
    transition, (defects, durations) = _transition(spec, place), _defects(spec)
    lengths, kind = np.unique(durations, return_inverse=True)
    parties = list(spec.parties.values())
    traced = spec.limits, spec.matrix, parties
    found = jax.device_get(_tabulate(traced, transition, forecast, defects, lengths))
    economic, (exposure, safety, share, permitted), risk = found
    economic = economic.astype(float).swapaxes(0, 1)
    safety = np.pad(safety[kind].astype(float).swapaxes(0, 1), ((0, 0), (0, 0), (0, 1)))
    if not (np.isfinite(economic).all() and np.isfinite(safety).all()):
        raise InputError(f"{place}: the costs overflow. Give them in a larger unit of money.")
    weights = np.array([[each.cost_weight, each.safety_weight] for each in parties])
    return RepairDayTables(
        durations=durations,
        transition=transition,
        expected_cost=economic[0],
        exposure=np.pad(exposure[kind].astype(float), ((0, 0), (0, 1))),
        economic=weights[:, :1, None] * economic[1:],
        safety=weights[:, 1:, None] * safety,
        within_limits=share[kind],
        permitted=permitted[kind],
        daily_risk=risk,
    )
