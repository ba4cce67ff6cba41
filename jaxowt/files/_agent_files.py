"""Stored work of the agents: checkpoints of a training run, and trained policies."""

import dataclasses
import os
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxowt._errors import InputError
from jaxowt.files._stored import (
    load_arrays,
    named_leaves,
    require,
    require_axes,
    save_arrays,
    unpacking,
)
from jaxowt.planning.agents._actor_critic import ActorCritic, RefinedRule
from jaxowt.planning.agents._environment import ComponentOutlook, Environment, Sensing
from jaxowt.planning.agents._qmix import Qmix, QmixPolicy
from jaxowt.planning.agents._rules import ThresholdRule
from jaxowt.planning.agents._training import AbstractLearner, Training

_FORMAT = 1
_CHECKPOINT, _POLICY = "training checkpoint", "policy of agents"
Path = str | os.PathLike[str]


class StoredAgents(NamedTuple):
    """A trained policy with its environment, so that a query needs no study."""

    policy: RefinedRule | QmixPolicy
    environment: Environment
    names: tuple[str, ...]  # Of the agents.


def _filled(path: Path, template: Any, arrays: dict[str, np.ndarray]) -> Any:
    """`template` with the stored arrays, which must have its names and shapes."""
    wanted = named_leaves(template)
    for name, leaf in wanted.items():
        if name not in arrays or arrays[name].shape != leaf.shape:
            raise InputError(f"{path}: {name} is missing or has another shape. Train it again.")
    leaves = [jnp.asarray(arrays[name], leaf.dtype) for name, leaf in wanted.items()]
    return jax.tree.unflatten(jax.tree.structure(template), leaves)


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
    """Write all that `train` needs to resume. The file is replaced whole or not at all."""
    metadata = {"learner": type(learner).__name__, "run": _describe(env, learner, seed)}
    arrays = named_leaves({"learner": learner, "training": training})
    save_arrays(path, arrays, metadata, kind=_CHECKPOINT, format=_FORMAT)


def load_training(
    path: Path, env: Environment, learner: AbstractLearner, *, seed: int
) -> tuple[AbstractLearner, Training]:
    """The stored learner and its state. `learner` must have the same settings, learning rate aside.

    Raises `InputError` for a damaged file, and for one from another environment or run.
    """
    arrays, metadata, _ = load_arrays(path, kind=_CHECKPOINT, newest_format=_FORMAT)
    fix = "Restore those settings, or keep this run's checkpoints in another place."
    if (stored := metadata.get("learner")) != type(learner).__name__:
        raise InputError(f"{path}: a checkpoint of {stored}, not {type(learner).__name__}. {fix}")
    for name, now in _describe(env, learner, seed).items():
        with unpacking(path, _CHECKPOINT):
            then = np.asarray(metadata.get("run", {}).get(name, np.nan), float)
        tolerance = 1e-3 if name.startswith(("cracks", "risk")) else 1e-6 * (name != "seed")
        if then.shape != np.shape(now) or not np.allclose(then, now, rtol=tolerance, atol=0):
            few = then.size <= 4 and np.size(now) <= 4
            values = f" ({_brief(then)} there, {_brief(now)} here)" if few else ""
            raise InputError(
                f"{path}: this checkpoint is from another environment or run: "
                f"it differs in {name}{values}. {fix}"
            )
    blank = jax.eval_shape(lambda: learner.start(jax.random.key(0), env))
    parts = _filled(path, {"learner": learner, "training": blank}, arrays)
    kept = dataclasses.replace(parts["learner"], learning_rate=learner.learning_rate)
    return kept, parts["training"]


def _brief(values: Any) -> str:
    return ", ".join(f"{value:.7g}" for value in np.ravel(values)) or "none"


def save_agents(path: Path, stored: StoredAgents) -> None:
    """Write a trained policy."""
    env = stored.environment
    metadata: dict[str, Any] = {"names": stored.names, "kinds": env.kinds, "levels": env.levels}
    metadata |= {"policy": type(stored.policy).__name__}
    arrays = named_leaves({"policy": stored.policy, "environment": env})
    save_arrays(path, arrays, metadata, kind=_POLICY, format=_FORMAT)


def _check_environment(arrays: dict[str, np.ndarray], metadata: dict[str, Any]) -> None:
    axes = {
        "start": "kinds states",
        "growth": "kinds ages jumps states",
        "detection": "kinds depths",
        "load_edges": "kinds edges",
        "probes": "ages states outputs",
        "prices": "agents 3",
        "background": "ages",
        **dict.fromkeys(("failure_cost", "campaign_cost", "discount"), ""),
    }
    if "environment.sensors.noise" in arrays:
        axes |= {f"sensors.{name}": "" for name in Sensing._fields}
    size = require_axes(arrays, {f"environment.{name}": each for name, each in axes.items()})
    require(size["states"] == size["depths"] * (size["edges"] - 1), "states")
    require(size["outputs"] == size["kinds"] * len(ComponentOutlook._fields), "probes")
    require(size["ages"] > 1 and size["jumps"] <= size["depths"], "growth")
    names, kinds, levels = (metadata[key] for key in ("names", "kinds", "levels"))
    require(len(names) == size["agents"] and all(type(name) is str for name in names), "names")
    require(len(kinds) == size["agents"], "kinds")
    require(all(type(kind) is int and 0 <= kind < size["kinds"] for kind in kinds), "kinds")
    require(all(type(n) is type(k) is int and 1 <= k <= n for n, k in levels), "levels")
    require(sum(count for count, _ in levels) == size["agents"], "levels")


def load_agents(path: Path) -> StoredAgents:
    """Read what `save_agents` wrote. Raises `InputError` for anything else."""
    arrays, metadata, _ = load_arrays(path, kind=_POLICY, newest_format=_FORMAT)

    def table(name: str) -> jax.Array:
        return jnp.asarray(arrays[f"environment.{name}"], float)

    with unpacking(path, _POLICY):
        _check_environment(arrays, metadata)
        sensing = "environment.sensors.noise" in arrays
        others = "sensors", "kinds", "levels"
        env = Environment(
            **{
                f.name: table(f.name)
                for f in dataclasses.fields(Environment)
                if f.name not in others
            },
            sensors=Sensing(*(table(f"sensors.{n}") for n in Sensing._fields)) if sensing else None,
            kinds=tuple(metadata["kinds"]),
            levels=tuple(map(tuple, metadata["levels"])),
        )
        learners = {"RefinedRule": ActorCritic(ThresholdRule(1.0, 1.0)), "QmixPolicy": Qmix()}
        learner, names = learners[metadata["policy"]], tuple(metadata["names"])
    blank = jax.eval_shape(lambda: learner.policy(learner.start(jax.random.key(0), env)))
    return StoredAgents(_filled(path, {"policy": blank}, arrays)["policy"], env, names)
