"""Results as one strict JSON object."""

import datetime
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxowt import __version__

FORMAT = 1


def _plain(value: Any) -> Any:
    """Python's own types. Infinities and NaN, which JSON lacks, become null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    if hasattr(value, "dtype"):
        array = np.asarray(value)
        if array.dtype == np.float32:  # Through text, or 0.1 would print as 0.10000000149.
            array = array.astype(str).astype(float)
        return _plain(array.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(content: Mapping[str, Any]) -> str:
    """`content`, after the format version and the release."""
    return json.dumps(_plain({"format": FORMAT, "version": __version__, **content}), indent=2)
