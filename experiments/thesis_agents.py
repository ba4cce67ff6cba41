"""Chapter 6 of the thesis: heuristics, QMIX and our agents, with and without virtual monitoring."""

import time
from collections.abc import Iterator

import jax
import numpy as np

import jaxowt
from experiments import Row, end_of_set_up
from jaxowt.planning import agents
from jaxowt.planning.agents._episodes import episode_costs, mean_of

_PRINTED = {"without": 133.6, "with": 124.2}  # The thesis' QMIX, Table 6.4.
_RULE = {"without": 121.5, "with": 106.1}  # A two-threshold rule, on tables built apart from ours.


def _row(name: str, costs: np.ndarray, reference: float | None, note: str = "") -> Row:
    value, error = mean_of(costs)
    return Row(name, float(value), reference, "cost", float(error), note)


def rows(quick: bool) -> Iterator[Row]:
    study = jaxowt.files.example_study("turbine")
    end_of_set_up()
    methods, effort = ["threshold", "best"], "quick" if quick else "normal"
    start = time.process_time()
    plan = jaxowt.train_agents(study, methods=methods, effort=effort)
    yield Row("threshold_and_best", time.process_time() - start, None, "CPU s", note="both cases")
    for label, case in plan.cases.items():
        word = label.removesuffix("_virtual")
        for name, reference in zip(
            case.strategies, (248.8, _RULE[word], _PRINTED[word]), strict=True
        ):
            yield _row(f"{name}_{word}", case.strategies[name].costs.sum(1), reference)
        threshold, best = (case.strategies[name].costs.sum(1) for name in methods)
        yield _row(f"best_below_threshold_{word}", threshold - best, None, "paired episodes")
    value, error = plan.virtual_value("best")
    yield Row("value_of_virtual_monitoring", float(value), 9.4, "cost", float(error))

    scoring, episodes = jax.random.key(1000), 1_000 if quick else 4_000
    for label, case in plan.cases.items():
        word, env = label.removesuffix("_virtual"), case.environment
        for name, detections in (("heuristic", [1]), ("heuristic_confirmed", [2, 3])):
            rule = agents.tune_intervals(jax.random.key(0), env, detections=detections, episodes=16)
            note = (
                f"{rule.count:.0f} components every {rule.interval:.0f} years, "
                f"repair after {rule.detections:.0f} detections"
            )
            costs = episode_costs(scoring, env, rule, episodes).sum(1)
            yield _row(f"{name}_{word}", costs, None, note)
        for seed in range(1 if quick else 3):
            learner, start = agents.Qmix(rounds=8 if quick else 20), time.process_time()
            *_, training = agents.train(jax.random.key(seed), env, learner)
            note = f"trained in {time.process_time() - start:.0f} CPU s"
            costs = episode_costs(scoring, env, learner.policy(training), episodes).sum(1)
            yield _row(f"qmix_{word}_seed_{seed}", costs, _PRINTED[word], note)


def run(quick: bool) -> list[Row]:
    return list(rows(quick))
