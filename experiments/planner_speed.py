"""The planner on the thesis' 40-state chain against NumPy, and a sweep of 100 cost settings."""

import contextlib
import itertools
import time
from collections.abc import Callable, Generator
from typing import Any

import jax
import numpy as np

from experiments import Row, _thesis
from experiments.thesis_reliability import one_dimensional
from jaxowt import belief, planning
from jaxowt.planning.pomdp._backup import backward_induction


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return jax.block_until_ready(work()), time.perf_counter() - start


@contextlib.contextmanager
def _compilations() -> Generator[list[str]]:
    """A list that grows by one for each program that JAX compiles."""
    heard = []

    def listen(event: str, duration_secs: float, **details: Any) -> None:
        if event.endswith("backend_compile_duration"):
            heard.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield heard
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def _numpy_pass(chain: belief.MarkovChain, points: tuple[np.ndarray, np.ndarray]) -> float:
    """The same backward pass over the same beliefs, in NumPy matrix products."""
    years, gamma = _thesis.YEARS, _thesis.DISCOUNT

    def back_up(age: int, beliefs: np.ndarray, later: np.ndarray, new: np.ndarray) -> np.ndarray:
        def best(likelihood: np.ndarray | float) -> np.ndarray:
            values = (later * likelihood) @ chain.transition[age].T * gamma
            return values[(beliefs @ values.T).argmin(1)]

        waiting = best(1.0) + 1e6 * chain.risk[age]
        looking = sum(map(best, chain.likelihood[age + 1, 0])) + 1e6 * chain.risk[age] + 1e3
        options = np.stack(
            [waiting, looking, 12e3 + gamma * (new @ chain.start).min() + 0 * waiting]
        )
        return options[(options * beliefs).sum(2).argmin(0), np.arange(len(beliefs))]

    current = np.zeros_like(points[0][0])
    renewed = [np.zeros_like(points[1][0])] * (years + 1)
    for step in reversed(range(years)):
        current = back_up(step, points[0][step], current, renewed[0])
        renewed = [back_up(a, points[1][a], renewed[a + 1], renewed[0]) for a in range(step + 1)]
    return float(current[0] @ chain.start)


def run(quick: bool) -> list[Row]:
    lives = _thesis.sampler(one_dimensional())
    problem = _thesis.problem(_thesis.chain(lives), _thesis.costs())
    _, first = _timed(lambda: planning.optimal_policy(problem))
    optimum, warm = _timed(lambda: planning.optimal_policy(problem))
    _, ours = _timed(lambda: backward_induction(problem, optimum.beliefs, None))
    arrays = jax.device_get((problem.current, optimum.beliefs))
    cost, plain = _timed(lambda: _numpy_pass(*arrays))
    gap = 100 * (1 - planning.lower_bound(problem, optimum) / optimum.cost)
    rows = [
        Row("chain: optimal cost", optimum.cost, 6231, "cost", note="SARSOP's, on a like chain"),
        Row("chain: optimal cost, NumPy pass", cost, optimum.cost, "cost"),
        Row("chain: gap to the lower bound", gap, None, "%"),
        Row("chain: compiling", first - warm, None, "s"),
        Row("chain: policy, warm", warm, None, "s"),
        Row(
            "chain: one backward pass",
            ours,
            plain,
            "s",
            note=f"{plain / ours:.1f} times NumPy's speed",
        ),
    ]
    problem = _thesis.problem(belief.merge_lives(jax.random.key(1), lives).cells, _thesis.costs())
    grid = np.geomspace(0.2, 5, 3 if quick else 10)
    settings = [
        planning.Costs(1e6, [1e3 * a], [12e3 * b], 0.94) for a, b in itertools.product(grid, grid)
    ]
    _, compiling = _timed(lambda: planning.sweep(problem, settings[:1]))
    with _compilations() as compiled:
        swept, seconds = _timed(lambda: planning.sweep(problem, settings))
    alone, apart = _timed(
        lambda: [
            planning.optimal_policy(_thesis.problem(problem.current, s)).cost for s in settings
        ]
    )
    loss = 100 * max(shared / own - 1 for (_, shared), own in zip(swept, alone, strict=True))
    return [
        *rows,
        Row("sweep: compiling, with one setting", compiling, None, "s"),
        Row(
            f"sweep: {len(settings)} settings",
            seconds,
            apart,
            "s",
            note="against planning each alone",
        ),
        Row("sweep: further compilations", len(compiled), 0, ""),
        Row("sweep: worst loss from shared beliefs", loss, None, "%"),
    ]
