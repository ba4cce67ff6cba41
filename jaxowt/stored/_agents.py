"""A trained policy of the agents, stored with its environment."""

import dataclasses
import os
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxowt._errors import InputError
from jaxowt.planning.agents._actor_critic import ActorCritic, RefinedRule
from jaxowt.planning.agents._environment import ComponentOutlook, Environment, Sensing
from jaxowt.planning.agents._qmix import Qmix, QmixPolicy
from jaxowt.planning.agents._rules import ThresholdRule
from jaxowt.stored._arrays import (
    load_arrays,
    named_leaves,
    require,
    require_axes,
    save_arrays,
    unpacking,
)

_KIND, _FORMAT = "policy of agents", 1
Path = str | os.PathLike[str]


class StoredAgents(NamedTuple):
    """A trained policy with its environment, so that a query needs no study.

    Attributes:
        policy: What the agents do, given their beliefs.
        environment: The structure that they were trained on.
        names: The name of each agent's component.
    """

    policy: RefinedRule | QmixPolicy
    environment: Environment
    names: tuple[str, ...]


def filled(path: Path, template: Any, arrays: dict[str, np.ndarray]) -> Any:
    """`template` with the stored arrays, which must have its names and shapes."""
    wanted = named_leaves(template)
    for name, leaf in wanted.items():
        if name not in arrays or arrays[name].shape != leaf.shape:
            raise InputError(f"{path}: {name} is missing or has another shape. Train it again.")
    leaves = [jnp.asarray(arrays[name], leaf.dtype) for name, leaf in wanted.items()]
    return jax.tree.unflatten(jax.tree.structure(template), leaves)


def save_agents(path: Path, stored: StoredAgents) -> None:
    """Write a trained policy of agents.

    Args:
        path: The file, which is replaced whole or not at all.
        stored: The policy with its environment.

    Raises:
        InputError: If the file cannot be written.
    """
    env = stored.environment
    metadata: dict[str, Any] = {"names": stored.names, "kinds": env.kinds, "levels": env.levels}
    metadata |= {"policy": type(stored.policy).__name__}
    arrays = named_leaves({"policy": stored.policy, "environment": env})
    save_arrays(path, arrays, metadata, kind=_KIND, format=_FORMAT)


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
    """Read a trained policy of agents.

    Args:
        path: A file that `save_agents` or `jaxowt agents train` wrote.

    Returns:
        The policy with its environment, for `jaxowt.ask_agents`.

    Raises:
        InputError: If the file is missing, damaged, of another kind or of a newer format.
    """
    arrays, metadata, _ = load_arrays(path, kind=_KIND, newest_format=_FORMAT)

    def table(name: str) -> jax.Array:
        return jnp.asarray(arrays[f"environment.{name}"], float)

    with unpacking(path, _KIND):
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
    return StoredAgents(filled(path, {"policy": blank}, arrays)["policy"], env, names)
