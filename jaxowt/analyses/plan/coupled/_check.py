"""The check of a coupled plan: every strategy on the same lives, in fresh and finer cells."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt._background import side_by_side
from jaxowt.analyses.plan.coupled._model import CoupledModel, Draw
from jaxowt.belief._system import SystemForecast, forecast
from jaxowt.planning.system._accounts import CAUSES
from jaxowt.planning.system._costs import SystemSimulation, prepared, simulate_system
from jaxowt.planning.system._life import SystemLife
from jaxowt.planning.system._problem import AbstractStrategy
from jaxowt.planning.system._strategies import OneOf
from jaxowt.probability._estimate import Estimate, scalar_estimate

SETS = 4  # Independent sets of fresh cells.


class Checked(NamedTuple):
    runs: dict[str, SystemSimulation]  # The lives of all sets, in turn.
    forecasts: tuple[SystemForecast, ...]  # One for each set.
    quiet: SystemLife  # Of the best strategy, if nothing is found.


def mean_cost(values: np.ndarray) -> Estimate:
    """Of lives in `SETS` equal runs. The error is the larger of that within and between them."""
    within, between = scalar_estimate(values), scalar_estimate(values.reshape(SETS, -1).mean(1))
    return within._replace(error=max(within.error, between.error))


def with_control_variates(parts: Sequence[SystemSimulation]) -> np.ndarray:
    """The lives' costs by cause, less the part that their control variates explain.

    Each set's regression is fitted to the other sets, so the mean keeps its expected value.
    """
    plain, steadied = np.concatenate([part.causes for part in parts]), []
    for number, part in enumerate(parts):
        others = [other for n, other in enumerate(parts) if n != number]
        variates = np.concatenate([other.control_variates for other in others])
        causes = np.concatenate([other.causes for other in others])
        # A measure that only rounding moves explains nothing.
        scale = np.where(variates.std(0) > 1e-4 * np.abs(variates).max(0), variates.std(0), np.inf)
        weights = np.linalg.lstsq(
            (variates - variates.mean(0)) / scale, causes - causes.mean(0), 1e-3
        )[0]
        steadied.append(part.causes - part.control_variates / scale @ weights)
    return min(plain, np.concatenate(steadied), key=lambda causes: causes.sum(1).std())


def _joined(parts: Sequence[SystemSimulation], upfront: float) -> SystemSimulation:
    arrays = ("failures", "campaigns", "control_variates")
    run = SystemSimulation(
        causes=with_control_variates(parts),
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays},
        mean=None,
        inspects_today=any(part.inspects_today for part in parts),
    )
    run.causes[:, CAUSES.index("engineering")] += upfront * run.works
    return run


def _one_set(
    key: PRNGKeyArray,
    model: CoupledModel,
    draw: Draw,
    cases: Sequence[tuple[AbstractStrategy, bool]],
    lives: int,
) -> tuple[SystemForecast, list[SystemSimulation]]:
    """Each case is a strategy, and whether its inspections find nothing."""
    fresh = prepared(model.problem(draw))

    def run(strategy: AbstractStrategy, quiet: bool) -> SystemSimulation:
        one = OneOf.among(strategy, (each for each, _ in cases))
        return simulate_system(key, fresh, one, lives=lives, quiet=quiet, mean_life=True)

    first = run(*cases[0])  # Alone, so that it is compiled once.
    others = side_by_side(lambda case: run(*case), cases[1:])
    system, belief, years = fresh.problem.system, fresh.problem.belief, fresh.problem.years
    ahead = jax.device_get(forecast(system, belief, years=years))
    return ahead, [first, *others]


def check_strategies(
    key: PRNGKeyArray,
    model: CoupledModel,
    strategies: dict[str, AbstractStrategy],
    best: str,
    *,
    drawn: int,
    lives: int,
    advance: Callable[[], None],
) -> Checked:
    """Each set has cells from `drawn` lives of each hotspot, and `lives` lives of the system."""
    sets = []
    for cells_key, lives_key in jax.random.split(key, (SETS, 2)):
        cases = [(strategy, False) for strategy in strategies.values()]
        cases += [] if sets else [(strategies[best], True)]
        sets.append(_one_set(lives_key, model, Draw(cells_key, drawn, True), cases, lives))
        advance()
    forecasts, runs = zip(*sets, strict=True)
    upfront = float(model.shared.upfront)
    joined = {name: _joined([own[n] for own in runs], upfront) for n, name in enumerate(strategies)}
    return Checked(joined, forecasts, runs[0][-1].mean)
