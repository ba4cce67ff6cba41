"""Stored policies: the graph of each hotspot, with the study that it was planned for."""

import os
from typing import Any, NamedTuple

import numpy as np

from jaxowt.planning.pomdp._policy import Policy
from jaxowt.stored._arrays import load_arrays, require, require_axes, save_arrays, unpacking

_FORMAT = 1


class StoredPolicy(NamedTuple):
    """One policy for each hotspot, and what is needed to tell whether a study is theirs."""

    policies: tuple[Policy, ...]
    inputs: dict[str, Any]  # From `planned_inputs`.
    seed: int
    source: str = "policy"


def save_policy(path: str | os.PathLike[str], stored: StoredPolicy) -> None:
    """Write the policies of a plan, as `Plan.stored_policy()` gives them."""
    arrays = {}
    for index, policy in enumerate(stored.policies):
        used = int(np.max(np.nonzero(np.asarray(policy.stage) >= 0)[1])) + 1
        for name, table in policy._asdict().items():
            arrays[f"{index}.{name}"] = np.asarray(table, np.int32)[:, :used]
    metadata = {"inputs": stored.inputs, "seed": stored.seed}
    save_arrays(path, arrays, metadata, kind="policy", format=_FORMAT)


def load_policy(path: str | os.PathLike[str]) -> StoredPolicy:
    """Read what `save_policy` wrote. Raises `InputError` for anything else."""
    arrays, metadata, _ = load_arrays(path, kind="policy", newest_format=_FORMAT)
    with unpacking(path, "policy"):
        inputs, seed = metadata["inputs"], metadata["seed"]
        require(type(seed) is int and abs(seed) < 2**32, "seed")
        require(type(inputs["hotspots"]) is list, "hotspots")
        require(type(inputs.get("years_in_service", 0)) is int, "years_in_service")
        policies = []
        for index, hotspot in enumerate(inputs["hotspots"]):
            require(type(hotspot.get("history", [])) is list, "history")
            policies.append(_policy({n: arrays[f"{index}.{n}"] for n in Policy._fields}, inputs))
        return StoredPolicy(tuple(policies), inputs, seed, os.fspath(path))


def _policy(tables: dict[str, np.ndarray], inputs: dict[str, Any]) -> Policy:
    """A graph in which every node and every method exists."""
    axes = dict.fromkeys(tables, "years nodes") | {"following": "years nodes outcomes"}
    years = inputs["years"] - inputs.get("years_in_service", 0)
    nodes = require_axes(tables, axes, "i", years=years)["nodes"]
    ends = {kind: 1 + len(inputs.get(f"{kind}s", ())) for kind in ("repair", "inspection")}
    for name, end in (ends | {"cleared": nodes, "following": nodes}).items():
        require(tables[name].min() >= 0 and tables[name].max() < end, name)
    return Policy(**tables)
