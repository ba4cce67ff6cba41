"""Time and peak memory for up to 1e8 samples of a farm campaign, beside plain NumPy."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import jax
import numpy as np

from experiments import Row, clock, end_of_set_up
from jaxowt import costs


def _numpy_seconds(model: costs.CostModel, campaign: costs.Campaign, samples: int) -> float:
    """Plain Monte Carlo in cache-sized chunks, for the mean alone."""
    generator, total, chunk = np.random.default_rng(0), 0.0, 2**14
    uncertain = [model.inputs[key] for key in campaign.keys if hasattr(model.inputs[key], "loc")]
    loc, scale = np.array([(q.loc, q.scale) for q in uncertain], np.float32).T[..., None]
    start = clock()
    for _ in range(samples // chunk):
        normal = generator.standard_normal((len(uncertain), chunk), np.float32)
        mobilisation, shift, downtime, transit, hours = np.exp(loc + scale * normal)
        total += (mobilisation + (100 * hours + 9 * transit) * (1 + downtime) * shift / 12).sum()
    return clock() - start


def _measure(quick: bool) -> list[Row]:
    model = costs.default_model()
    campaign = costs.Campaign("ctv", 10, {("em_inspection", "below_water"): 100})
    end_of_set_up()
    rows, rates = [], []
    for samples in (1, 10**6, 10**7) if quick else (1, 10**6, 10**7, 10**8):
        start = clock()
        result = costs.sample_cost(jax.random.key(0), model, campaign, samples=samples)
        mean, error = map(float, result.mean)
        seconds = clock() - start
        if samples == 1:
            rows.append(Row("first call, with compilation", seconds, None, "CPU s"))
            continue
        rates.append(1e9 * seconds / result.samples)
        rows.append(
            Row(f"{samples:.0e} samples", seconds, None, "CPU s", note=f"{rates[-1]:.1f} ns each")
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 2**30 if sys.platform == "darwin" else 2**20
    exact = costs.exact_moments(model, campaign)
    plain_error = float(exact.std) / result.samples**0.5
    return [
        *rows,
        Row("time a sample, last over the one before", rates[-1] / rates[-2], 1, ""),
        Row("peak memory of the process", peak, None, "GiB", note="target: under 1"),
        Row("mean", mean, float(exact.mean), "EUR", error, "reference: exact"),
        Row(
            "time a sample",
            rates[-1],
            100 * _numpy_seconds(model, campaign, 10**7),
            "ns",
            None,
            "reference: NumPy",
        ),
        Row("error of the mean", error, plain_error, "EUR", note="reference: plain Monte Carlo"),
    ]


def run(quick: bool) -> list[Row]:
    # A fresh process, so that the peak memory is this experiment's alone.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, quick).result()
