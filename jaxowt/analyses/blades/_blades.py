"""`jaxowt blades`: the best blade strategies, the value of monitoring, and the farm's verdict."""

from pathlib import Path
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.analyses.blades import _logistics as on_farm
from jaxowt.analyses.blades._result import BladePolicy, BladesResult, BladeStrategy, FittedStays
from jaxowt.belief._chain import MarkovChain
from jaxowt.operations.blades._chain import blade_chain
from jaxowt.operations.blades._costs import BladeCosts
from jaxowt.operations.blades._fit import fit_blade_stays
from jaxowt.operations.blades._optimal import optimal_blade_policy
from jaxowt.operations.blades._simulation import simulate_blade_cost
from jaxowt.operations.blades._strategies import Strategy, assess_blade_rule, best_blade_rule
from jaxowt.operations.blades._times import blade_warnings, fit_beta_warnings
from jaxowt.probability._estimate import Estimate
from jaxowt.probability.monte_carlo._run import Run
from jaxowt.study.build._farm import WeatherChoice, read_site, require_years
from jaxowt.study.schema._operations import BLADE_WORK, BladesSpec
from jaxowt.study.schema._study import Study

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions

_STRATEGIES: tuple[Strategy, ...] = ("a", "b", "c", "d")


def _fit(
    path: str | Path, spec: BladesSpec, options: "TableOptions | None", notes: list[str]
) -> FittedStays:
    from jaxowt.study.records._blades import read_blade_records

    file = read_blade_records(path, spec.detection, options)
    # The stay in a state has a finite estimate only if some blade was seen beyond it.
    free = np.arange(len(spec.detection)) < int(file.records.outcomes.max())
    if not free.any():
        raise InputError(f"{path}: no record finds damage, so there is nothing to fit. Add some.")
    fit = fit_blade_stays(
        file.records, *map(jnp.asarray, (spec.detection, spec.mean_stay_months, free))
    )
    if not (fit.converged and jnp.isfinite(fit.stays).all()):
        raise InputError(
            f"{path}: the fit found no likeliest stays. Add records, or bring "
            "blades.mean_stay_months, where it starts, nearer to them."
        )
    notes += file.notes
    if not free.all():
        notes.append(
            f"No record is beyond state {free.sum()}, so the stays from that state on are the "
            "study's. Blades that are repaired early say nothing about the late states."
        )
    if (vague := np.flatnonzero(~np.asarray(fit.errors < fit.stays / 2))).size:
        states = ", ".join(map(str, vague))
        notes.append(f"The records leave the stay in state {states} uncertain by over half.")
    return FittedStays(fit, tuple(free.tolist()), file.rows, file.blades)


def _horizon(chain: MarkovChain, months: int, notes: list[str]) -> int:
    """50 years as in the paper, or 100 where failures or the service life need more."""
    month = np.asarray(chain.transition[0], float)
    later = {n: np.linalg.matrix_power(month, n)[0, :-1].sum() for n in (600, 1200)}
    horizon = 600 if months <= 480 and later[600] < 0.01 else 1200
    if later[horizon] >= 0.01:
        notes.append(
            f"{later[horizon]:.0%} of failures would come after 100 years. P(t_F) holds them in "
            "its last month, so the loose integration's failure rate is too high."
        )
    return horizon


def _strategy(
    key: PRNGKeyArray, chain: MarkovChain, costs: BladeCosts, name: Strategy, **span: int
) -> BladeStrategy:
    searching, assessing, checking = jax.random.split(key, 3)
    rule = best_blade_rule(searching, chain, costs, name, months=span["months"])
    assessment = assess_blade_rule(assessing, chain, costs, rule, **span)
    simulated = simulate_blade_cost(
        checking, chain, rule, costs.prices(assessment.rates.inspections)
    )
    table = blade_warnings(chain, assessment.cycle)
    beta = fit_beta_warnings(table) if table.detection_probability > 1e-6 else None
    return BladeStrategy(
        rule, assessment, simulated, table, beta if beta and beta.converged else None
    )


def _plan(
    key: PRNGKeyArray, chain: MarkovChain, costs: BladeCosts, guide: BladeStrategy, calendar: Array
) -> BladePolicy:
    """Plan as if the other blades were inspected never, or by the calendar; then as planned."""

    def best_reply(others: Array) -> BladePolicy:
        best = optimal_blade_policy(key, chain, costs, guide.rule, others)
        monitored, states = bool(guide.rule.monitored), len(chain.start) - 1
        return BladePolicy(costs.expected(best.rates), best.rates, best.policy, monitored, states)

    found = [best_reply(0 * calendar), best_reply(calendar)]
    found.append(best_reply(min(found, key=lambda p: float(p.parts.sum())).rates.inspections))
    return min(found, key=lambda planned: float(planned.parts.sum()))


def _value(strategies: dict[str, BladeStrategy]) -> Estimate:
    costs = [strategies[name].assessment.cost for name in _STRATEGIES]
    without, best = (min(some, key=lambda c: float(c.value)) for some in (costs[:2], costs))
    error = (best is not without) * jnp.hypot(without.error, best.error)
    return Estimate(without.value - best.value, error)


def blades(
    study: Study,
    *,
    records: str | Path | None = None,
    weather: str | Path | None = None,
    wind_column: str | None = None,
    wave_column: str | None = None,
    options: "TableOptions | None" = None,
    logistics: bool = False,
    replications: int = 32,
    seed: int = 0,
    run: Run | None = None,
) -> BladesResult:
    """Find when to inspect blades and what monitoring is worth, as `jaxowt blades` does.

    It optimises the strategies a to d of Nielsen et al., and solves the blade's POMDP.

    Args:
        study: A study with `years` and `[blades]`.
        records: A table of past inspections, to which the mean stays are fitted.
        weather: A table of wind and waves by time, to replace the study's weather.
        wind_column: The name of its column of wind speed, if that is not recognised.
        wave_column: The same for the significant wave height.
        options: How to read those tables.
        logistics: Whether to run each strategy on the study's farm too.
        replications: The runs of the farm's life, at least 2.
        seed: The same seed gives the same result.
        run: Where to run those replications, what to resume, and whom to tell of progress.

    Returns:
        Each option with its cost, and the one to follow.

    Raises:
        InputError: If the study or a table is unfit, or the records give no fit.
    """
    if (spec := study.blades) is None:
        raise InputError(
            f"{study.source}: blades: missing. `jaxowt example blades` prints a study with them."
        )
    years, remarks = require_years(study, "blades")
    notes, works = list(remarks), {name: getattr(spec, name) for name in BLADE_WORK}
    for name, work in works.items():
        if (logistics or weather is not None) and work.vessel is None:
            raise InputError(
                f"{study.source}: blades.{name}.vessel: missing. Weather and logistics need each "
                "job's vessel and hours; `jaxowt example blades` shows them."
            )
    if logistics and replications < 2:
        raise InputError("An error needs at least 2 replications.")
    pricing, planning, running, *keys = jax.random.split(jax.random.key(seed), 7)
    site, priced = None, {}
    if logistics or weather is not None or (study.farm and any(w.vessel for w in works.values())):
        site = read_site(study, WeatherChoice(weather, wind_column, wave_column, options))
        priced = on_farm.specific_costs(pricing, site, spec, study.source)
        notes += site.notes
    if weather is not None and (stated := [n for n, w in works.items() if w.cost is not None]):
        notes.append(
            f"The strategies use the study's cost of {', '.join(stated)}. "
            "Remove those cost keys to use the costs that this weather gives."
        )

    fitted = None if records is None else _fit(records, spec, options, notes)
    stays = jnp.asarray(spec.mean_stay_months) if fitted is None else fitted.fit.stays
    chain = blade_chain(stays, *map(np.array, (spec.detection, spec.alarm, spec.high_alarm)))
    visit, repair, failure = (
        priced[name].total.value if work.cost is None else work.cost for name, work in works.items()
    )
    discount = study.discount_factor or 1 / (1 + (study.discount_rate or 0.0))
    costs = BladeCosts(visit * jnp.asarray(spec.shares), repair, failure, discount)

    span = {"months": 12 * years, "horizon": _horizon(chain, 12 * years, notes)}
    strategies: dict[str, BladeStrategy] = {
        name: _strategy(key, chain, costs, name, **span)
        for name, key in zip(_STRATEGIES, keys, strict=True)
    }
    calendar = strategies["a"].assessment.rates.inspections
    optimal = {
        name: _plan(planning, chain, costs, strategies[guide], calendar)
        for name, guide in (("without_monitoring", "b"), ("with_monitoring", "d"))
    }
    simulated = {}
    if logistics and site is not None:
        simulated = on_farm.logistics(
            running,
            site,
            spec,
            {name: (x.table, x.assessment.rates.inspections) for name, x in strategies.items()},
            discount=costs.discount,
            replications=replications,
            source=study.source,
            run=run,
        )
    return BladesResult(
        name=study.name,
        currency=study.currency,
        years=years,
        seed=seed,
        stays=stays,
        costs=costs,
        strategies=strategies,
        optimal=optimal,
        value_of_monitoring=_value(strategies),
        fitted=fitted,
        weather=None if site is None else site.weather_source,
        specific_costs=priced,
        farm_blades=None if study.farm is None else study.farm.turbines * spec.per_turbine,
        replications=replications,
        logistics=simulated,
        notes=tuple(notes),
    )
