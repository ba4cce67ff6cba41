"""The check of a coupled plan: every strategy on the same lives, in fresh and finer cells."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt._background import in_background
from jaxowt.analyses.plan.coupled._model import CoupledModel, Draw
from jaxowt.belief._system import Forecast, forecast
from jaxowt.planning.system._costs import Simulated, prepared, simulate_system
from jaxowt.planning.system._life import CAUSES, Life
from jaxowt.planning.system._problem import AbstractStrategy
from jaxowt.planning.system._strategies import OneOf
from jaxowt.probability._estimate import Estimate, scalar_estimate

SETS = 4  # Independent sets of fresh cells.


class Checked(NamedTuple):
    runs: dict[str, Simulated]  # The lives of all sets, in turn.
    forecasts: tuple[Forecast, ...]  # One for each set.
    quiet: Life  # Of the best strategy, if nothing is found.


def mean_cost(values: np.ndarray) -> Estimate:
    """Of lives in `SETS` equal runs. The error is the larger of that within and between them."""
    within, between = scalar_estimate(values), scalar_estimate(values.reshape(SETS, -1).mean(1))
    return within._replace(error=max(within.error, between.error))


def without_luck(parts: Sequence[Simulated]) -> np.ndarray:
    """The lives' costs by cause, less the part that their cracks' luck explains.

    Each set's regression is fitted to the other sets, so the mean keeps its expected value.
    """
    plain, steadied = np.concatenate([part.causes for part in parts]), []
    for number, part in enumerate(parts):
        others = [other for n, other in enumerate(parts) if n != number]
        luck = np.concatenate([other.luck for other in others])
        causes = np.concatenate([other.causes for other in others])
        # A measure that only rounding moves explains nothing.
        scale = np.where(luck.std(0) > 1e-4 * np.abs(luck).max(0), luck.std(0), np.inf)
        slopes = np.linalg.lstsq((luck - luck.mean(0)) / scale, causes - causes.mean(0), 1e-3)[0]
        steadied.append(part.causes - part.luck / scale @ slopes)
    return min(plain, np.concatenate(steadied), key=lambda causes: causes.sum(1).std())


def _joined(parts: Sequence[Simulated], upfront: float) -> Simulated:
    run = jax.tree.map(lambda *x: np.concatenate(x), *(p._replace(mean=None) for p in parts))
    causes = without_luck(parts)
    causes[:, CAUSES.index("engineering")] += upfront * run.campaigns.any()
    return run._replace(causes=causes)


def _one_set(
    pool: ThreadPoolExecutor,
    key: PRNGKeyArray,
    model: CoupledModel,
    draw: Draw,
    cases: Sequence[tuple[AbstractStrategy, bool]],
    lives: int,
) -> tuple[Forecast, list[Simulated]]:
    """Each case is a strategy, and whether its inspections find nothing."""
    fresh = prepared(model.problem(draw))

    def run(strategy: AbstractStrategy, quiet: bool) -> Simulated:
        one = OneOf.among(strategy, (each for each, _ in cases))
        return simulate_system(key, fresh, one, lives=lives, quiet=quiet, mean_life=True)

    first = run(*cases[0])  # Alone, so that it is compiled once.
    others = [in_background(pool, run, *case) for case in cases[1:]]
    system, belief, years = fresh.problem.system, fresh.problem.belief, fresh.problem.years
    ahead = jax.device_get(forecast(system, belief, years=years))
    return ahead, [first, *(other.result() for other in others)]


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
    with ThreadPoolExecutor(2) as pool:
        for cells_key, lives_key in jax.random.split(key, (SETS, 2)):
            cases = [(strategy, False) for strategy in strategies.values()]
            cases += [] if sets else [(strategies[best], True)]
            sets.append(
                _one_set(pool, lives_key, model, Draw(cells_key, drawn, True), cases, lives)
            )
            advance()
    forecasts, runs = zip(*sets, strict=True)
    upfront = float(model.shared.upfront)
    joined = {name: _joined([own[n] for own in runs], upfront) for n, name in enumerate(strategies)}
    return Checked(joined, forecasts, runs[0][-1].mean)
