"""Ways to damage bytes, text, TOML values and stored arrays."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import safetensors

from jaxowt.stored._arrays import save_arrays

_WORDS = [
    *("", "-", "0", "-1", "1e308", "1e-320", "nan", "-inf", "9" * 30, "9" * 5000, "1,5", "1.2.3"),
    *('"', "'", ",", ";", "\t", "\r", "\n", "\0", "\ufeff", "#", "°", "٣", "²", "<b>", "\x1b[2J"),
    *("9999-99-99", "0000-01-01 00:00", "31/02/24", "25:61", "+99:99", "(", "^.*$", "[" * 2000),
]
_TOML_VALUES = [
    *("0", "-1", "1", "2", "0.5", "1e-300", "1e14", "1e308", "nan", "-inf", "100_000_000"),
    *("9" * 30, "9" * 400, "true", '""', '"x"', '"."', '"\\u0000"', "1979-05-27", "07:32:00"),
    *("[]", "[[]]", "[0]", '["x"]', "[{}]", "{}", "{ x = 1 }", "{ low = 2, high = 1 }"),
    *('{ dist = "weibull", mean = 1, cov = 1e14 }', '{ dist = "lognormal", mean = 0, std = 1 }'),
]
_JSON_VALUES = [None, True, -1, 0, 2, 10**9, 10**30, 0.5, "", "x", [], [[]], [-1], ["x"], {}]
_VALUE = re.compile(r'(?<== )("[^"\n]*"|[\w.+-]+|\{[^{}\n]*\}|\[[^\[\]\n]*\])')


def damage_bytes(random: Random, data: bytes) -> bytes:
    """Cut, overwritten, repeated or shortened. Headers and footers are hit most."""
    for _ in range(random.randint(1, 3)):
        near = min(len(data), int(random.expovariate(1 / 60)))
        at = random.choice([random.randint(0, len(data)), near, len(data) - near])
        end = at + random.choice([1, 1, 2, 4, 8, 64])
        middle = random.choice(
            [
                *(b"", random.randbytes(end - at), random.randbytes(end - at), data[at:end] * 3),
                *(b"\xff" * (end - at), bytes(end - at), b"\xff" * (end - at - 1) + b"\x7f"),
            ]
        )
        data = data[:at] if random.random() < 0.1 else data[:at] + middle + data[end:]
    return data


def _replace(random: Random, text: str, pattern: re.Pattern[str], choices: list[str]) -> str:
    if not (places := list(pattern.finditer(text))):
        return text
    place = random.choice(places)
    return text[: place.start()] + random.choice(choices) + text[place.end() :]


def damage_text(random: Random, text: str) -> str:
    """Odd words in place of fields, and lines lost, repeated or moved."""
    for _ in range(random.randint(1, 4)):
        if random.random() < 0.6:
            text = _replace(random, text, re.compile(r"[\w.:/-]+|[,;\t]"), _WORDS)
        else:
            lines = text.split("\n")
            moved = lines.pop(random.randrange(len(lines)))
            at = random.randint(0, len(lines))
            text = "\n".join([*lines[:at], *[moved] * random.randint(0, 2), *lines[at:]])
    return text


def damage_toml(random: Random, text: str) -> str:
    """Mostly still TOML, so that the checks behind the parser are reached."""
    text = re.sub(r"(?m)^#.*\n| +#.*", "", text)
    if random.random() < 0.2:
        return damage_text(random, text)
    for _ in range(random.choice([1, 1, 2, 3])):
        text = _replace(random, text, _VALUE, _TOML_VALUES)
    return text


def _places(tree: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(tree, dict | list):
        for key in tree if isinstance(tree, dict) else range(len(tree)):
            yield tree, key
            yield from _places(tree[key])


def damage_stored(random: Random, source: Path, target: Path) -> None:
    """Wrong contents under a right checksum, as another program might write them."""
    with safetensors.safe_open(source, "numpy") as file:
        arrays = {name: file.get_tensor(name) for name in sorted(file.keys())}
        header = json.loads(file.metadata()["jaxowt"])
    metadata = json.loads(header["content"])
    if random.random() < 0.4:
        places = [(metadata, key) for key in metadata] if random.random() < 0.5 else []
        holder, key = random.choice(places or list(_places(metadata)))
        if random.random() < 0.2:
            del holder[key]
        else:
            holder[key] = random.choice(_JSON_VALUES)
    else:
        array = arrays.pop(name := random.choice(list(arrays)))
        rows, ones = np.atleast_1d(array), np.ones_like(array)
        changes = [array[None], rows[:0], rows[1:], rows.T, rows.ravel(), np.float32(1), array != 0]
        changes += [array.astype(np.float64), ones * 10**6, ones * -7, ones * np.nan]
        if random.random() < 0.9:
            arrays[name] = random.choice(changes)
    version = header["format"] if random.random() < 0.95 else random.choice(_JSON_VALUES)
    save_arrays(target, arrays, metadata, kind=header["kind"], format=version)
