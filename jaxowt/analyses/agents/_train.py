"""`jaxowt agents train`: rules and learners on a study's structure, scored on the same episodes."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.analyses.agents._environment import agent_environment, agents_table
from jaxowt.analyses.agents._result import AgentCase, AgentPlan, ScoredPolicy
from jaxowt.planning.agents._actor_critic import ActorCritic
from jaxowt.planning.agents._environment import INSPECT, REPAIR, SENSOR, Environment
from jaxowt.planning.agents._episodes import AbstractPolicy, episode_costs, episode_sample
from jaxowt.planning.agents._qmix import Qmix
from jaxowt.planning.agents._rules import IntervalRule, ThresholdRule
from jaxowt.planning.agents._training import AbstractLearner, Diverged, Training, train
from jaxowt.planning.agents._tuning import cheapest, tune_intervals, tune_thresholds
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.stored._training import load_training, save_training
from jaxowt.study.schema._study import Study

METHODS = "interval", "threshold", "own_plans", "qmix", "best"
DEFAULT_METHODS = "interval", "threshold", "best"


class Effort(NamedTuple):
    generations: int  # Of the search for thresholds.
    trial: int  # Episodes on which a rule is first tried.
    rounds: int
    iterations: int  # Of the actor-critic in a round; QMIX takes half as many.
    episodes: int  # To score a policy.


EFFORTS = {
    "quick": Effort(4, 32, 10, 24, 2_000),
    "normal": Effort(8, 64, 30, 50, 10_000),
    "high": Effort(12, 256, 150, 50, 100_000),
}


class _TrainingJob(NamedTuple):
    learner: AbstractLearner
    path: Path | None
    resume: Training | None


def _prepare(
    env: Environment, learner: AbstractLearner, path: Path | None, seed: int
) -> _TrainingJob:
    if path is None or not path.exists():
        return _TrainingJob(learner, path, None)
    learner, training = load_training(path, env, learner, seed=seed)
    return _TrainingJob(learner, path, training)


def _learn(
    key: PRNGKeyArray, env: Environment, run: _TrainingJob, seed: int, tick: Callable[[float], None]
) -> Training:
    training = run.resume
    try:
        for training in train(key, env, run.learner, run.resume):
            if run.path is not None:
                save_training(run.path, env, run.learner, training, seed=seed)
            tick(int(training.round) / run.learner.rounds)
    except Diverged as error:
        kept = "No checkpoint was written."
        if run.path is not None and training is not None:
            kept = f"{run.path} keeps round {int(training.round)}, and a new run resumes there."
        raise InputError(
            f"{type(run.learner).__name__}: {error}. {kept} "
            f"Give a learning rate below {float(run.learner.learning_rate):g}."
        ) from None
    assert training is not None
    return training


def _case(
    env: Environment,
    methods: Sequence[str],
    runs: dict[str, _TrainingJob],
    effort: Effort,
    seed: int,
    tick: Callable[[str, float], None],
) -> AgentCase:
    names = *METHODS, "exponents", "choice", "score"
    keys = dict(zip(names, jax.random.split(jax.random.key(seed), len(names)), strict=True))
    search: dict[str, Any] = {"generations": effort.generations, "episodes": effort.trial}
    found: dict[str, tuple[AbstractPolicy, np.ndarray | None]] = {}
    found["do_nothing"], plain = (IntervalRule(), None), None
    for method in methods:
        tick(method, 0.0)
        curve, run = None, runs.get(method)
        if method == "threshold" or (method == "best" and not plain and not runs[method].resume):
            policy = plain = tune_thresholds(keys["threshold"], env, **search)
        if method == "interval":
            policy = tune_intervals(keys[method], env, episodes=effort.trial // 2)
        elif method == "own_plans":
            from jaxowt.planning.agents._own_plans import tune_own_plans

            policy = tune_own_plans(keys[method], env, episodes=8 * effort.trial)
        elif run is not None:
            if method == "best" and run.resume is None:
                rule = tune_thresholds(keys["exponents"], env, start=plain, **search)
                run = run._replace(learner=dataclasses.replace(run.learner, rule=rule))
            training = _learn(keys[method], env, run, seed, lambda done, m=method: tick(m, done))
            policy, curve = run.learner.policy(training), np.asarray(training.costs)
            if method == "best":  # A short run can end worse than the rule that it began with.
                untrained = run.learner.policy(run.learner.start(keys[method], env))
                policy = cheapest(keys["choice"], env, [policy, untrained], effort.episodes // 8)
        found[method] = policy, curve

    strategies = {}
    for name, (policy, curve) in found.items():
        episodes = 2 if name == "do_nothing" else effort.episodes  # Nothing in it is random.
        strategies[name] = ScoredPolicy(
            policy, episode_costs(keys["score"], env, policy, episodes), curve
        )
    chosen = min(strategies, key=lambda name: float(strategies[name].cost.value))
    sample = episode_sample(keys["score"], env, strategies[chosen].policy, effort.episodes // 10)
    done = (
        sample.actions % SENSOR == INSPECT,
        sample.actions % SENSOR == REPAIR,
        sample.actions >= SENSOR,
    )
    return AgentCase(env, strategies, chosen, np.stack(done, -1).mean(0), np.asarray(sample.system))


def train_agents(
    study: Study,
    *,
    methods: Sequence[str] = DEFAULT_METHODS,
    effort: Literal["quick", "normal", "high"] = "normal",
    seed: int = 0,
    checkpoints: str | os.PathLike[str] | None = None,
    learning_rate: float | None = None,
    progress: Progress | None = None,
) -> AgentPlan:
    """Tune or train policies for a whole structure, as `jaxowt agents train` does.

    Each is found with and without the study's virtual monitoring. None is proven optimal.

    Args:
        study: A study with `years`, a discount and `[agents]`.
        methods: Any of `interval`, `threshold`, `own_plans`, `qmix` and `best`.
        effort: 10, 30 or 150 rounds of training, and 2,000, 10,000 or 100,000 episodes to score.
        seed: The same seed gives the same result.
        checkpoints: A folder in which each round is stored. A later call resumes there.
        learning_rate: Of Adam; by default 0.002 for `qmix` and 0.003 for `best`.
        progress: Called with the work done and the work in all.

    Returns:
        The policies with their costs, and the value of virtual monitoring.

    Raises:
        InputError: If the study, a setting or a checkpoint is unfit, or the training diverges.
    """
    for kind, given, known in (("method", methods, METHODS), ("effort", [effort], EFFORTS)):
        for name in (name for name in given if name not in known):
            raise InputError(f"There is no {kind} '{name}'. Choose from: {', '.join(known)}.")
    if learning_rate is not None and not 0 < learning_rate < np.inf:
        raise InputError(f"The learning rate {learning_rate:g} is not above 0. Try 0.001.")
    spec, size = agents_table(study), EFFORTS[effort]
    methods = [name for name in METHODS if name in methods]
    folder = None if checkpoints is None else _folder(Path(checkpoints))
    env = agent_environment(study)
    environments = {"without_virtual": env.without_virtual()}
    if spec.sensors is not None and spec.sensors.virtual_noise_cov is not None:
        environments = {"with_virtual": env, **environments}

    capacity = int(np.clip((1 << 21) // (env.agents * env.years), 64, 1024))  # At most 200 MB.
    learners: dict[str, AbstractLearner] = {
        "qmix": Qmix(capacity=capacity, rounds=size.rounds, iterations=size.iterations // 2),
        "best": ActorCritic(
            ThresholdRule(1.0, 1.0), rounds=size.rounds, iterations=size.iterations
        ),
    }
    runs: dict[str, dict[str, _TrainingJob]] = {case: {} for case in environments}
    for case, each in environments.items():  # A bad checkpoint is refused before any long work.
        for name, learner in ((n, learners[n]) for n in methods if n in learners):
            if learning_rate is not None:
                learner = dataclasses.replace(learner, learning_rate=learning_rate)
            path = folder and folder / f"{name}-{case}.checkpoint"
            runs[case][name] = _prepare(each, learner, path, seed)

    cases = {}
    for case, each in environments.items():

        def tick(method: str, done: float) -> None:
            parts = len(cases) * len(methods) + methods.index(method) + done
            if progress is not None:
                progress(round(100 * parts), 100 * len(environments) * len(methods))

        cases[case] = _case(each, methods, runs[case], size, seed, tick)
    return AgentPlan(study, seed, effort, cases)


def _folder(path: Path) -> Path:
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be the folder of checkpoints: {error.strerror}. Choose another."
        ) from None
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: no permission to write there. Choose another place.")
    return path
