"""Rainflow counts, speed and memory beside the packages `rainflow` and `typhoon-rainflow`."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import lfilter

from experiments import Row, Skipped, shared
from experiments._processes import measure
from jaxowt.files import read_table
from jaxowt.loads import count_cycles

_FILES = (
    "measured-strain/bridge-strain-100hz.csv",
    *(f"openfast-outputs/{name}" for name in ("AOC_WSt.out", "AOC_WSt.outb", "step_0.outb")),
)


def _signals(size: int, seed: int) -> dict[str, np.ndarray]:
    rng, t = np.random.default_rng(seed), np.arange(size)
    noise = rng.normal(size=size)
    return {
        "white noise": noise,
        "resonance": lfilter([1], [1, -1.9, 0.96], noise),
        "coarse steps": (2 * noise).round(),
        "beats": np.sin(0.3 * t) + np.sin(0.3003 * t),
    }


def _small_signals(count: int) -> Iterator[np.ndarray]:
    for seed in range(count):
        size = 2 + seed % 7 if seed % 2 else 2 + 13 * seed
        yield from _signals(size, seed).values()
        yield from (np.full(size, 1.5), np.arange(size) // 2 * 1.0)


def _best(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def run(quick: bool) -> list[Row]:
    try:
        import rainflow
    except ImportError:
        raise Skipped("the rainflow package is not installed: pip install rainflow") from None

    def agrees(signal: np.ndarray) -> bool:
        cycles = count_cycles(signal)
        ranges, inverse = np.unique(cycles.ranges, return_inverse=True)
        ours = list(zip(ranges, np.bincount(inverse, cycles.counts), strict=True))
        return ours == rainflow.count_cycles(signal.tolist())

    groups = {"seeded signals": list(_small_signals(20 if quick else 200))}
    with suppress(Skipped):
        tables = [read_table(shared(f"data/{name}")) for name in _FILES]
        channels = [c.values for table in tables for c in table.columns if c.kind == "number"]
        groups["channels of real files"] = channels
    rows = [
        Row(f"{name} with the same count at every range", sum(map(agrees, group)), len(group), "")
        for name, group in groups.items()
    ]

    size = 200_000 if quick else 1_000_000
    for name, signal in _signals(size, 0).items():
        # The package at its quickest: a list in, and no sorting or grouping of the cycles.
        samples = signal.tolist()
        theirs = _best(lambda samples=samples: list(rainflow.extract_cycles(samples)), 3)
        ours = _best(lambda signal=signal: count_cycles(signal), 7)
        speeds = size / ours / 1e6, size / theirs / 1e6
        rows.append(Row(f"speed, {name}", *speeds, "million/s", note=f"{theirs / ours:.1f} times"))

    with suppress(ImportError):
        import typhoon

        # At its quickest: float32 in, and coarse bins, since it keeps its cycles in a dictionary.
        single = (signal := _signals(size, 0)["white noise"]).astype(np.float32)
        theirs = min(_best(partial(typhoon.rainflow, single, bin_size=x), 5) for x in (0.1, 1.0))
        ours = _best(partial(count_cycles, signal), 7)
        speeds, note = (size / ours / 1e6, size / theirs / 1e6), f"{theirs / ours:.1f} times"
        rows.append(Row("speed, white noise, beside typhoon", *speeds, "million/s", note=note))

    exponent = 7 if quick else 8
    noise = f"import numpy as np; x = np.random.default_rng(0).normal(size=10**{exponent})"
    usage = measure(f"{noise}; from jaxowt.loads import count_cycles", "cycles = count_cycles(x)")
    note = f"{usage.seconds:.1f} s; with the signal and every cycle; target: under 2048"
    rows.append(Row(f"count_cycles, 1e{exponent} samples", usage.mebibytes, None, "MiB", note=note))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.parquet")
        signal = np.random.default_rng(0).standard_normal(10**exponent, np.float32)
        frame = pl.LazyFrame({"x": signal}).with_columns(time=pl.int_range(pl.len()) / 100)
        frame.sink_parquet(path, compression="lz4")
        del frame, signal
        usage = measure("import jaxowt", "jaxowt.count_loads(sys.argv[1], 'x', 4)", path)
    note = f"{usage.seconds:.1f} s; from a Parquet file with times; target: under 2048"
    return [*rows, Row(f"loads, 1e{exponent} samples", usage.mebibytes, None, "MiB", note=note)]
