"""Stored policies: the graph of each hotspot, with the study that it was planned for."""

import math
import os
from typing import Any, NamedTuple

import numpy as np

from jaxowt.planning.pomdp._policy import Policy
from jaxowt.stored._arrays import load_arrays, require, require_axes, save_arrays, unpacking

_FORMAT = 3  # Format 1 never inspects today, and format 2 knows whole years alone.


class StoredPolicy(NamedTuple):
    """One policy for each hotspot, and what is needed to tell whether a study is theirs.

    Attributes:
        policies: The policy graph of each hotspot, in the study's order.
        inputs: The keys of the study that the plan depends on, as JSON, without defaults.
        seed: The seed of the plan.
        source: The file that it was loaded from, for messages.
    """

    policies: tuple[Policy, ...]
    inputs: dict[str, Any]
    seed: int
    source: str = "policy"


def save_policy(path: str | os.PathLike[str], stored: StoredPolicy) -> None:
    """Write the policies of a plan, whole or not at all.

    Args:
        path: The file, which is replaced if it exists.
        stored: What `Plan.stored_policy()` gives.

    Raises:
        InputError: If the file cannot be written.
    """
    arrays = {}
    for index, policy in enumerate(stored.policies):
        used = int(np.max(np.nonzero(np.asarray(policy.stage) >= 0)[1])) + 1
        for name, table in policy._asdict().items():
            arrays[f"{index}.{name}"] = np.asarray(table, np.int32)[:, :used]
    metadata = {"inputs": stored.inputs, "seed": stored.seed}
    save_arrays(path, arrays, metadata, kind="policy", format=_FORMAT)


def load_policy(path: str | os.PathLike[str]) -> StoredPolicy:
    """Read the policies of a plan.

    Args:
        path: A file that `save_policy` wrote, in this release or an earlier one.

    Returns:
        The policies, for `jaxowt.next_actions`.

    Raises:
        InputError: If the file is missing, damaged, of another kind or of a newer format.
    """
    arrays, metadata, _ = load_arrays(path, kind="policy", newest_format=_FORMAT)
    with unpacking(path, "policy"):
        inputs, seed = metadata["inputs"], metadata["seed"]
        require(type(seed) is int and abs(seed) < 2**32, "seed")
        require(type(inputs["hotspots"]) is list, "hotspots")
        age = inputs.get("years_in_service", 0)
        require(type(age) in (int, float) and 0 <= age < inputs["years"], "years_in_service")
        policies = []
        for index, hotspot in enumerate(inputs["hotspots"]):
            require(type(hotspot.get("history", [])) is list, "history")
            policies.append(_policy({n: arrays[f"{index}.{n}"] for n in Policy._fields}, inputs))
        return StoredPolicy(tuple(policies), inputs, seed, os.fspath(path))


def _policy(tables: dict[str, np.ndarray], inputs: dict[str, Any]) -> Policy:
    """A graph in which every node and every method exists."""
    axes = dict.fromkeys(tables, "years nodes") | {"following": "years nodes outcomes"}
    left = math.ceil(round(inputs["years"] - inputs.get("years_in_service", 0), 9))
    sizes = {} if "structures" in inputs else {"years": left}  # They have ages of their own.
    nodes = require_axes(tables, axes, "i", **sizes)["nodes"]
    ends = {kind: 1 + len(inputs.get(f"{kind}s", ())) for kind in ("repair", "inspection")}
    for name, end in (ends | {"cleared": nodes, "following": nodes}).items():
        require(tables[name].min() >= 0 and tables[name].max() < end, name)
    return Policy(**tables)
