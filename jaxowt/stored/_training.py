"""The file from which the agents' training goes on."""

import dataclasses
import os
from typing import Any

import jax
import numpy as np

from jaxowt._errors import InputError
from jaxowt.planning.agents._environment import Environment
from jaxowt.planning.agents._training import AbstractLearner, Training
from jaxowt.stored._agents import filled
from jaxowt.stored._arrays import (
    load_arrays,
    named_leaves,
    save_arrays,
    unpacking,
)

_KIND, _FORMAT = "training checkpoint", 1
Path = str | os.PathLike[str]


def _describe(env: Environment, learner: AbstractLearner, seed: int) -> dict[str, Any]:
    """What a run depends on. The tables count by what they predict, which rounding leaves alone."""
    settings = [f.name for f in dataclasses.fields(learner) if f.metadata.get("static")]
    facts = {
        "years": env.years,
        "levels (count, needed)": env.levels,
        "kinds of component": env.kinds,
        "depth states": env.detection.shape[1],
        "load states": env.loads,
        "prices": env.prices,
        "failure cost": env.failure_cost,
        "campaign cost": env.campaign_cost,
        "discount factor": env.discount,
        "sensors (noise, virtual, its noise, its drift)": env.sensors or (),
        "cracks or their detection": np.asarray(env.start) @ np.asarray(env.probes[0]),
        "risk of the levels out of reach": env.background[-1],
        **{name: getattr(learner, name) for name in settings},
        "seed": seed,
    }
    return {name: np.asarray(value, float).tolist() for name, value in facts.items()}


def save_training(
    path: Path, env: Environment, learner: AbstractLearner, training: Training, *, seed: int
) -> None:
    """Write all that the training of agents needs to resume.

    Args:
        path: The file, which is replaced whole or not at all.
        env: The environment of the training. Only what tells it from others is kept.
        learner: The learning method with its settings.
        training: The state of the training.
        seed: The seed of the run.

    Raises:
        InputError: If the file cannot be written.
    """
    metadata = {"learner": type(learner).__name__, "run": _describe(env, learner, seed)}
    arrays = named_leaves({"learner": learner, "training": training})
    save_arrays(path, arrays, metadata, kind=_KIND, format=_FORMAT)


def load_training(
    path: Path, env: Environment, learner: AbstractLearner, *, seed: int
) -> tuple[AbstractLearner, Training]:
    """Read a checkpoint of the training of agents.

    Args:
        path: A file that `save_training` wrote.
        env: The environment that the run was started on.
        learner: The same method with the same settings. Its learning rate may differ, and is kept.
        seed: The seed that the run was started with.

    Returns:
        The stored learner, and the state to go on from.

    Raises:
        InputError: If the file is damaged, or is from another environment, learner or seed.
    """
    arrays, metadata, _ = load_arrays(path, kind=_KIND, newest_format=_FORMAT)
    fix = "Restore those settings, or keep this run's checkpoints in another place."
    if (stored := metadata.get("learner")) != type(learner).__name__:
        raise InputError(f"{path}: a checkpoint of {stored}, not {type(learner).__name__}. {fix}")
    for name, now in _describe(env, learner, seed).items():
        with unpacking(path, _KIND):
            then = np.asarray(metadata.get("run", {}).get(name, np.nan), float)
        tolerance = 1e-3 if name.startswith(("cracks", "risk")) else 1e-6 * (name != "seed")
        if then.shape != np.shape(now) or not np.allclose(then, now, rtol=tolerance, atol=0):
            brief = then.size <= 4 and np.size(now) <= 4
            values = f" ({_brief(then)} there, {_brief(now)} here)" if brief else ""
            raise InputError(
                f"{path}: this checkpoint is from another environment or run: "
                f"it differs in {name}{values}. {fix}"
            )
    blank = jax.eval_shape(lambda: learner.start(jax.random.key(0), env))
    parts = filled(path, {"learner": learner, "training": blank}, arrays)
    kept = dataclasses.replace(parts["learner"], learning_rate=learner.learning_rate)
    return kept, parts["training"]


def _brief(values: Any) -> str:
    return ", ".join(f"{value:.7g}" for value in np.ravel(values)) or "none"
