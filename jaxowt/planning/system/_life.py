"""One simulated life of a system under a strategy, with the exact belief all the way.

The factors, the cracks and the inspection results are drawn. Failures are not: each year counts
their probability given the results so far, so a rare failure adds next to no noise.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, PRNGKeyArray

from jaxowt.belief._numerics import dot, draw_index
from jaxowt.belief._structures import can_fail
from jaxowt.belief._system import SystemBelief, log_evidence
from jaxowt.planning.system._accounts import by_cause, campaign_bill
from jaxowt.planning.system._prediction import (
    Chances,
    StructureYear,
    YearPrediction,
    after_repairs,
    predict_year,
    structure_year,
)
from jaxowt.planning.system._problem import (
    AbstractStrategy,
    Each,
    Mask,
    View,
    band_floors,
    check_fits,
)
from jaxowt.planning.system._tables import SystemTables, first_cracks, own_rows, structure_price

LONG_HORIZON = {"repair": 7, "inspection": 6}  # Years ahead, of `SystemLife.outlook`.


class SystemLife(NamedTuple):
    """A life by steps. Step t opens with the repairs t years from today, and lasts a year.

    In a mean over lives, the masks are shares of the lives.

    Attributes:
        costs: (years, causes). Discounted to today: inspection campaigns and work, repair
            campaigns and work, engineering, failure. Step 0 includes today's inspections.
        repaired: (years, structures, hotspots). At the step's start.
        inspected: (years, structures, hotspots). At its end.
        standing: (years, 2, structures). The probability that a frame stands, at those two times.
        failures: (years, structures). The probability that the structure fails in the step; where
            it has no failure of its own, the sum over its hotspots.
        outlook: (years, 2, structures, hotspots). With no action, the probability of having failed
            7 years after the step's start, and 6 years after its end, as known at those times.
        log_evidence: (years,). The log likelihood of the results before the step, up to a constant.
        inspected_today: (structures, hotspots). Before the repairs of step 0. `None` where the
            problem has no `inspectable_today`.
        outlook_today: (structures, hotspots). The probability of having failed 6 years from today,
            as known before those inspections; `None` likewise.
    """

    costs: Float[Array, "years causes"]
    repaired: Bool[Array, "years structures hotspots"]
    inspected: Bool[Array, "years structures hotspots"]
    standing: Float[Array, "years 2 structures"]
    failures: Float[Array, "years structures"]
    outlook: Float[Array, "years 2 structures hotspots"]
    log_evidence: Float[Array, " years"]
    inspected_today: Mask | None = None
    outlook_today: Each | None = None


class _Setting(NamedTuple):
    """What stays the same throughout a life."""

    tables: SystemTables
    strategy: AbstractStrategy
    new_cells: Array  # The cumulative probabilities of a new crack's cells, at the true factors.
    # Common random numbers: a hotspot's n-th repair or inspection draws the same one whenever it
    # comes, so that the difference between two strategies is less noisy than either.
    repair_draws: Array
    inspection_draws: Array
    allowed: Array
    quiet: Array
    exact: Array


class _LifeState(NamedTuple):
    belief: SystemBelief
    cell: Array  # The true one.
    standing: Array  # The probability that a frame has withstood the loads, given the true cells.
    repairs: Array  # How many each hotspot has had, as is the next.
    inspections: Array
    weight: Array  # Of each hotspot's failure probability in its structure's.
    memory: Any
    outcome: Array  # This and the rest are as in `View`.
    reading: Array
    waited: Array
    risk: Array


def _first_state(setting: _Setting, cell: Array) -> _LifeState:
    problem, none = setting.tables.problem, jnp.zeros_like(cell)
    intact = jnp.asarray(problem.system.structures.hazard[:, 0])
    reading = none - 1.0 if problem.reading is None else problem.reading
    waited = problem.belief.age if problem.waited is None else problem.waited
    band = jnp.sum(reading[..., None] >= band_floors(problem.inspection)[1:].at[0].set(0.0), 2)
    return _LifeState(
        belief=problem.belief,
        cell=cell,
        standing=jnp.ones_like(intact),
        repairs=none,
        inspections=none,
        weight=setting.tables.importance,
        memory=setting.strategy.first_memory(),
        outcome=band * (waited == 0),
        reading=reading,
        waited=waited,
        risk=intact,
    )


def _view(
    setting: _Setting, state: _LifeState, chances: Chances, year: Array, *, at_start: bool
) -> View:
    """What a strategy sees `year` years from today: at the start or the end of `chances`' year."""
    problem = setting.tables.problem
    costs, structures = problem.costs, problem.system.structures
    now, soon = (chances.start, chances.end) if at_start else (chances.end, chances.next_end)
    failure = jnp.stack(
        [now, soon, chances.four_years, chances.seven_years, chances.service_end], 2
    )
    now, later = failure[..., :1], failure[..., 1:]
    # A series has paid for its failure with its first hotspot's; others stay exposed after it.
    paid = ~structures.yearly & (structures.hazard[:, min(1, structures.hazard.shape[1] - 1)] >= 1)
    shared = structure_price(problem)[:, None] * state.weight
    exposure = costs.hotspot_failure[..., None] * (later - now)
    exposure += shared[..., None] * (later - paid[:, None, None] * now)
    view = View(
        year=problem.today + year,
        years_left=problem.years - year,
        failure=failure,
        exposure=jnp.maximum(exposure, 0.0),
        stake=costs.hotspot_failure + shared,
        risk=state.risk,
        detection=chances.detection,
        outcome=state.outcome,
        reading=state.reading,
        waited=state.waited,
        present=problem.system.present,
        costs=costs,
        today=(year == 0) & (problem.inspectable_today is not None),
    )
    return jax.lax.stop_gradient(view)


def _permitted(chosen: Array, allowed: Array, method: str) -> Mask:
    check_fits(allowed, **{f"The result of the strategy's {method}": chosen})
    return chosen & allowed


def _repair(
    setting: _Setting, state: _LifeState, prediction: YearPrediction, repaired: Mask
) -> _LifeState:
    """New cracks. The factors outlast a repair, and so does what the old crack told of them."""
    belief, logs = state.belief, log_evidence(setting.tables.problem.system, prediction.evidence)
    scale = jax.lax.stop_gradient(1 / prediction.evidence.max(2, keepdims=True))  # For float32.
    belief = SystemBelief(
        likelihood=jnp.where(
            repaired[..., None], 1.0, jnp.minimum(belief.likelihood * scale, 1e15)
        ),
        age=jnp.where(repaired, 0, belief.age),
        past=belief.past + jnp.einsum("bh,bhn->bn", 1.0 * repaired, logs, precision="highest"),
    )
    new = draw_index(own_rows(setting.repair_draws, state.repairs), setting.new_cells)
    return state._replace(
        belief=belief,
        cell=jnp.where(repaired, new, state.cell),
        repairs=state.repairs + repaired,
        reading=jnp.where(repaired, -1.0, state.reading),
        waited=jnp.where(repaired, 0, state.waited),
    )


def _in_true_cell(table: Array, rows: Array, state: _LifeState) -> Array:
    return jax.vmap(jax.vmap(lambda own, row, cell: own[row, cell]))(table, rows, state.cell)


def _with_risk(
    tables: SystemTables, state: _LifeState, chances: Chances, next_hazard: Array
) -> _LifeState:
    """Next year's risk of each structure, and each hotspot's weight in it."""
    structures, own = tables.problem.system.structures, chances.next_end - chances.end
    linear = tables.importance * jnp.where(structures.yearly[:, None], chances.next_end, own)
    excess = jnp.clip(next_hazard / jnp.maximum(linear.sum(1), 1e-18), 0.1, 1e6)
    return state._replace(
        weight=jnp.minimum(tables.importance * excess[:, None], 1.0),
        risk=jnp.where(can_fail(structures), next_hazard + structures.hazard[:, 0], own.sum(1)),
    )


def _grow(
    setting: _Setting, state: _LifeState, prediction: YearPrediction
) -> tuple[_LifeState, StructureYear]:
    """A year passes."""
    tables, age = setting.tables, state.belief.age
    true = _in_true_cell(tables.rows, age[..., None] + jnp.arange(2), state)
    year = structure_year(tables, prediction, true, state.standing, setting.exact)
    state = state._replace(
        belief=state.belief._replace(age=age + 1), standing=year.standing, waited=state.waited + 1
    )
    return _with_risk(tables, state, prediction.chances, year.next_hazard), year


def _inspect(setting: _Setting, state: _LifeState, inspected: Mask) -> _LifeState:
    """Draw the results from the true cells, and update the belief by Bayes' rule."""
    tables, method = setting.tables, setting.tables.problem.inspection
    first = state.belief.age * method.outcomes
    chances = _in_true_cell(
        tables.likelihood, first[..., None] + jnp.arange(method.outcomes), state
    )
    uniform = own_rows(setting.inspection_draws, state.inspections)
    outcome = jnp.where(inspected & ~setting.quiet, draw_index(uniform, jnp.cumsum(chances, 2)), 0)
    seen = jnp.where(inspected[..., None], own_rows(tables.likelihood, first + outcome), 1.0)
    return state._replace(
        belief=state.belief._replace(likelihood=state.belief.likelihood * seen),
        inspections=state.inspections + inspected,
        outcome=outcome,
        reading=jnp.where(inspected, band_floors(method)[outcome], state.reading),
        waited=jnp.where(inspected, 0, state.waited),
    )


def _today(setting: _Setting, state: _LifeState, allowed: Mask) -> tuple[_LifeState, Mask, Each]:
    """The state after today's inspections, those inspections, and the outlook before them."""
    tables, strategy = setting.tables, setting.strategy
    prediction = predict_year(tables, state.belief, -1)
    sound = jnp.zeros((*allowed.shape, 2))  # No hotspot has failed so far.
    year = structure_year(tables, prediction, sound, state.standing, False)
    state = _with_risk(tables, state, prediction.chances, year.next_hazard)
    view = _view(setting, state, prediction.chances, jnp.zeros((), int), at_start=False)
    chosen = strategy.inspect_today(view, state.memory, allowed)
    inspected = _permitted(chosen, allowed, "inspect_today")
    after = _inspect(setting, state, inspected)
    after = after._replace(
        outcome=jnp.where(inspected, after.outcome, state.outcome),  # Today's records stay fresh.
        memory=strategy.remember_today(state.memory, view, after.outcome),
    )
    return after, inspected, prediction.chances.seven_years


def _year(setting: _Setting, first: _LifeState, step: Array) -> tuple[_LifeState, SystemLife]:
    """Repairs, a year's growth, then inspections."""
    tables, strategy, problem = setting.tables, setting.strategy, setting.tables.problem
    before = predict_year(tables, first.belief, step)
    opening = _view(setting, first, before.chances, step, at_start=True)
    repaired = _permitted(strategy.repair(opening, first.memory), setting.allowed, "repair")
    after = after_repairs(tables, before, repaired, step)
    state, year = _grow(setting, _repair(setting, first, before, repaired), after)
    closing = _view(setting, state, after.chances, step + 1, at_start=False)
    allowed = setting.allowed & (step + 1 < problem.years)
    inspected = _permitted(strategy.inspect(closing, state.memory), allowed, "inspect")
    state = _inspect(setting, state, inspected)

    costs, own = problem.costs, after.chances.end - after.chances.start
    repairs = campaign_bill(costs.repair, repaired, first.standing)
    inspections = campaign_bill(costs.inspection, inspected, state.standing)
    loss = dot(year.failure, costs.structure_failure)
    loss += jnp.sum(own * costs.hotspot_failure * first.standing[:, None])
    at_start, at_end = costs.discount**step, costs.discount ** (step + 1)
    life = SystemLife(
        costs=by_cause(
            repair_campaigns=at_start * repairs.travel,
            repair_work=at_start * repairs.work,
            engineering=at_start * repairs.sails * costs.engineering,
            failure=at_end * loss,
            inspection_campaigns=at_end * inspections.travel,
            inspection_work=at_end * inspections.work,
        ),
        repaired=repaired,
        inspected=inspected,
        standing=jnp.stack([first.standing, state.standing]),
        failures=jnp.where(can_fail(problem.system.structures), year.failure, own.sum(1)),
        outlook=jnp.stack([before.chances.seven_years, after.chances.seven_years]),
        log_evidence=before.factors.log_evidence,
    )
    memory = strategy.remember(state.memory, opening, repaired, state.outcome)
    return state._replace(memory=memory), life


def simulate_life(
    key: PRNGKeyArray,
    tables: SystemTables,
    strategy: AbstractStrategy,
    *,
    idle: ArrayLike = False,
    quiet: ArrayLike = False,
    exact: ArrayLike = True,
) -> SystemLife:
    """One life. If `idle`, the strategy is overruled; if `quiet`, no inspection finds anything.

    Unless `exact`, a frame's failures are counted with a small bias and less noise.
    """
    problem, (cracks_key, draws_key) = tables.problem, jax.random.split(key)
    cell, new_cells = first_cracks(cracks_key, jax.lax.stop_gradient(tables))
    repair_draws, inspection_draws = jax.random.uniform(draws_key, (2, *cell.shape, problem.years))
    setting = _Setting(
        tables=tables,
        strategy=strategy,
        new_cells=new_cells,
        repair_draws=repair_draws,
        inspection_draws=inspection_draws,
        allowed=problem.system.present & ~jnp.asarray(idle),
        quiet=jnp.asarray(quiet),
        exact=jnp.asarray(exact),
    )

    def years(state: _LifeState) -> SystemLife:
        year = jax.checkpoint(lambda state, step: _year(setting, state, step))
        return jax.lax.scan(year, state, jnp.arange(problem.years))[1]

    state = _first_state(setting, cell)
    if problem.inspectable_today is None:
        return years(state)
    state, inspected, outlook = _today(setting, state, setting.allowed & problem.inspectable_today)
    bill, life = campaign_bill(problem.costs.inspection, inspected, state.standing), years(state)
    today = by_cause(inspection_campaigns=bill.travel, inspection_work=bill.work)
    return life._replace(
        costs=life.costs.at[0].add(today), inspected_today=inspected, outlook_today=outlook
    )
