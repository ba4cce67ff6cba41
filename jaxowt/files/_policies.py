"""Stored policies: the graph of each hotspot, with the study that it was planned for."""

import hashlib
import os
from typing import Any, NamedTuple

import numpy as np

from jaxowt.files._hotspot_sections import RecordSpec
from jaxowt.files._measurement_section import measured_files
from jaxowt.files._stored import load_arrays, require, require_axes, save_arrays, unpacking
from jaxowt.files._study import Study
from jaxowt.planning._policy import Policy

_FORMAT = 1
_PLANNED_KEYS = {
    *("years", "years_in_service", "discount_rate", "discount_factor", "timing"),
    *("annual_failure_limit", "inspections", "repairs", "hotspots"),
    *("vessels", "activities", "learned_costs"),
}


class StoredPolicy(NamedTuple):
    """One policy for each hotspot, and what is needed to tell whether a study is theirs."""

    policies: tuple[Policy, ...]
    inputs: dict[str, Any]  # From `planned_inputs`.
    seed: int
    source: str = "policy"


def planned_inputs(study: Study) -> dict[str, Any]:
    """The part of a study that a plan depends on. Defaults are left out, so new keys do no harm."""
    inputs = study.model_dump(mode="json", include=_PLANNED_KEYS, exclude_defaults=True)
    for hotspot, table in zip(study.hotspots, inputs.get("hotspots", ()), strict=True):
        if paths := measured_files([hotspot]):
            table["measured_files"] = [_digest(path) for path in paths]
    return inputs


def _digest(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        return f"checksum {hashlib.file_digest(file, 'sha256').hexdigest()[:12]}"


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
            for record in hotspot.get("history", ()):
                RecordSpec.model_validate(record)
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
