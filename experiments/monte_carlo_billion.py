"""A billion cost samples in float32: the peak memory, and the mean against the exact one."""

import json
import tempfile
from pathlib import Path

import jax
import numpy as np

from experiments import Row
from experiments._processes import measure
from jaxowt import costs

_CAMPAIGN = "ctv", 10, {("em_inspection", "below_water"): 100}
_SETUP = f"""
import jax
from jaxowt import costs, probability
jax.config.update("jax_enable_x64", False)
model, campaign = costs.default_model(), costs.Campaign(*{_CAMPAIGN})
"""
_WORK = """
result = costs.sample_cost(
    jax.random.key(0), model, campaign, samples=int(sys.argv[1]), run=probability.Run()
)
with open(sys.argv[2], "w") as file:
    json.dump([result.samples, *map(float, result.mean)], file)
"""


def _exact_means() -> tuple[float, float]:
    """In float64: of the model itself, and of the model with its inputs rounded to float32."""
    with jax.enable_x64(False):
        single = costs.default_model()
    with jax.enable_x64(True):
        models = costs.default_model(), jax.tree.map(lambda x: np.asarray(x, float), single)
        exact, rounded = (costs.exact_moments(m, costs.Campaign(*_CAMPAIGN)).mean for m in models)
        return float(exact), float(rounded)


def run(quick: bool) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mean.json"
        usage = measure(_SETUP, _WORK, 10**7 if quick else 10**9, path)
        samples, mean, error = json.loads(path.read_text())
    exact, rounded = _exact_means()
    return [
        Row("samples", samples, None, ""),
        Row("time, with compilation", usage.seconds, None, "CPU s"),
        Row("peak memory of the process", usage.mebibytes, None, "MiB", note="target: under 1024"),
        Row("float32 mean", mean, exact, "EUR", error, "reference: closed form in float64"),
        Row("its distance from the exact mean", abs(mean - exact) / error, None, "errors"),
        Row("shift of the exact mean by float32 inputs", rounded - exact, None, "EUR"),
    ]
