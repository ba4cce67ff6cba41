"""What a release stored opens whole and gives the same answers, under the same JSON keys."""

import json
import tomllib

import numpy as np
import pytest
import safetensors

from jaxowt import files
from jaxowt.stored._arrays import named_leaves


def leaves(value, *path):
    """Each plain value of nested tables and lists, by its path."""
    if not isinstance(value, dict | list | tuple):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, item in items for at, leaf in leaves(item, *path, key).items()}


def written_keys(table):
    """The values of a study's text, with its defaults put where they apply."""
    shared = table.pop("hotspot_defaults", {})
    table.pop("learned_costs", None)
    written = {}
    for index in range(len(table.get("hotspots", ()))):
        written |= leaves(shared, "hotspots", index)
    return written | leaves(table)


def test_every_key_of_every_study_is_kept(release):
    paths, lost = sorted((release / "studies").glob("*.toml")), []
    for path in paths:
        kept = leaves(files.read_study(path).model_dump())
        for key, value in written_keys(tomllib.loads(path.read_text(encoding="utf-8"))).items():
            # One value may become a list of one, and an S-N class a table with its name.
            places = (key, (*key, 0), (*key[:-1], 0, key[-1]), (*key, "name"))
            if not any(kept.get(place) == value for place in places):
                lost.append(f"{path.name}: {key}")
    assert len(paths) > 10 and not lost, "\n".join(lost)


def test_learned_costs_are_kept(release):
    learned = files.read_study(release / "studies" / "campaigns-learned.toml").learned_costs
    written = tomllib.loads((release / "learned.toml").read_text(encoding="utf-8"))
    assert leaves(written).items() <= leaves(learned.model_dump()).items()


def stored(path, loaded):
    """The file's metadata, once all of its arrays are found among the `loaded` ones."""
    with safetensors.safe_open(path, "numpy") as file:
        names = file.keys()
        assert len(names) >= 5
        for name in names:
            np.testing.assert_array_equal(loaded[name], file.get_tensor(name), err_msg=name)
        return json.loads(json.loads(file.metadata()["jaxowt"])["content"])


def test_a_sensor_opens_whole(release):
    sensor = files.load_sensor(path := release / "leader.sensor")
    assert stored(path, named_leaves(sensor)) == {
        "inputs": list(sensor.inputs),
        "directions": list(sensor.encoding.directions),
        "widths": list(sensor.ensemble.widths),
        "target": sensor.target,
        "units": dict(sensor.units),
        "kind": sensor.response.kind,
        "log": sensor.response.log,
    }


def test_a_policy_opens_whole(release):
    policy = files.load_policy(path := release / "joint.policy")
    metadata = stored(path, named_leaves(policy.policies))
    assert metadata == {"inputs": policy.inputs, "seed": policy.seed}


def test_a_policy_of_agents_opens_whole(release):
    agents = files.load_agents(path := release / "turbine.policy")
    env = agents.environment
    metadata = stored(path, named_leaves({"policy": agents.policy, "environment": env}))
    kept = {"names": agents.names, "kinds": env.kinds, "levels": env.levels}
    assert leaves(kept) == leaves({name: metadata[name] for name in kept})


def differences(released, answer):
    """The JSON keys that an answer lacks, and the stored values that it changes."""
    found = leaves(answer)
    keys = {
        ".".join("*" if isinstance(part, int) else part for part in path[:length])
        for path in found
        for length in range(1, len(path) + 1)  # What was null may have become a table.
    }
    values = {".".join(map(str, path)): value for path, value in found.items()}
    yield from (f"{key} is gone" for key in released["keys"] if key not in keys)
    for key, value in released["values"].items():
        if values.get(key) != (pytest.approx(value, 1e-3) if isinstance(value, float) else value):
            yield f"{key} was {value}, and is {values.get(key)}"


@pytest.mark.parametrize("slow", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_commands_keep_their_json_keys_and_stored_answers(release, cli, monkeypatch, slow):
    """The commands with no stored value to repeat are those that compile large programs."""
    monkeypatch.chdir(release)
    answers = json.loads((release / "answers.json").read_text(encoding="utf-8"))
    chosen = {command: each for command, each in answers.items() if bool(each["values"]) != slow}
    changed = [
        f"{command}: {text}"
        for command, released in chosen.items()
        for text in differences(released, cli(*command.split(), "--json").json)
    ]
    assert len(chosen) > 5 and not changed, "\n".join(changed)


def test_a_lost_key_and_a_changed_answer_are_found():
    released = {"keys": ["a.*.b", "c", "d"], "values": {"a.0.b": 1.0, "a.1.b": 2.0}}
    assert list(differences(released, {"a": [{"b": 1.0001}, {"b": 2.1}], "c": {"new": 1}})) == [
        "d is gone",
        "a.1.b was 2.0, and is 2.1",
    ]
