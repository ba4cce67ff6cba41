"""Lifetime loads beside closed forms and a plain `rainflow` script; 1,000 files at 36 positions."""

import json
import math
import os
import struct
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from experiments import Row, Skipped, shared
from experiments._processes import run_command
from jaxowt import LoadCases, SectionColumns, count_loads
from jaxowt.fatigue import SNCurve
from jaxowt.files import read_table, write_csv
from jaxowt.loads import TubularSection

_YEAR = 8766 * 3600
_CURVE = SNCurve(3.0, 12.164, 5.0, 15.606)
_DIFFERENT = 10  # The other files of the large run are links to these.


def _closed_form(folder: Path) -> list[Row]:
    """Sines whose range is twice the wind speed, under a Weibull wind: a moment of that law."""
    speeds, time = np.arange(0.25, 45, 0.5), np.arange(1201) / 2
    names = [f"{speed}.csv" for speed in speeds]
    for name, speed in zip(names, speeds, strict=True):
        write_csv(folder / name, {"time (s)": time, "s (MPa)": speed * np.cos(np.pi * time / 2)})
    write_csv(folder / "sines.csv", {"file": names, "wind_speed": speeds})
    cases = LoadCases(folder / "sines.csv", weibull=(10.0, 2.0))
    lifetime = count_loads(cases, "s", [3, 5], curve=SNCurve(3.0, 12.0)).channels[0].lifetime
    moments = {m: 0.25 * 20.0**m * math.gamma(1 + m / 2) for m in (3, 5)}
    note = "the closed form has no wind bins"
    return [
        *(
            Row(f"sines, DEL m={m}", lifetime.equivalent_loads[m].value, x ** (1 / m), "MPa")
            for m, x in moments.items()
        ),
        Row(
            "sines, damage a year", lifetime.damage.value, _YEAR * moments[3] / 1e12, "", note=note
        ),
    ]


def _plain_script(signals: list[tuple[np.ndarray, np.ndarray, float]]) -> tuple[float, float]:
    """The DEL for m = 4 and the damage of a year, from each case's times, signal and hours."""
    import rainflow

    total = damage = 0.0
    for time, signal, hours in signals:
        for size, count in rainflow.count_cycles(signal):
            count *= hours * 3600 / (time[-1] - time[0])
            total += count * size**4
            damage += count * min(size**3 / 10**12.164, size**5 / 10**15.606)
    return (total / _YEAR) ** 0.25, damage


def _openfast(folder: Path) -> list[Row]:
    paths = [shared(f"data/openfast-outputs/{name}") for name in ("AOC_WSt.out", "AOC_WSt.outb")]
    hours, signals = [5000.0, 3000.0], []
    write_csv(folder / "aoc.csv", {"file": [str(p.resolve()) for p in paths], "hours": hours})
    for table, weight in zip(map(read_table, paths), hours, strict=True):
        time = table.numbers("Time")
        signals.append((time[time >= 10], 5 * table.numbers("RootMFlp3")[time >= 10], weight))
    cases = LoadCases(folder / "aoc.csv")
    blade = count_loads(cases, "RootMFlp3", 4, start=10, mpa_per_unit=5, curve=_CURVE).channels[0]
    found = {"blade root": (blade, _plain_script(signals))}

    path, names = shared("data/openfast-outputs/step_0.outb"), ("TwrBsMxt", "TwrBsMyt", "TwrBsFzt")
    write_csv(folder / "step.csv", {"file": [str(path.resolve())], "hours": [8766.0]})
    time, mx, my, fz = map(read_table(path).numbers, ("Time", *names))
    area, modulus = math.pi * (5**2 - 4.92**2), math.pi / 4 * (5**4 - 4.92**4) / 5  # m², m³
    ring = [
        _plain_script(
            [(time, (fz / area + (mx * np.sin(a) - my * np.cos(a)) / modulus) / 1e3, 8766)]
        )
        for a in np.radians(np.arange(0, 360, 10))
    ]
    worst = int(np.argmax([damage for _, damage in ring]))
    section = SectionColumns(TubularSection(10_000.0, 80.0), *names)
    tower = count_loads(LoadCases(folder / "step.csv"), section, 4, curve=_CURVE).channels[0]
    found["tower base"] = tower, ring[worst]
    rows = []
    for name, (channel, (load, damage)) in found.items():
        ours = channel.lifetime
        rows.append(Row(f"OpenFAST {name}, DEL m=4", ours.equivalent_loads[4].value, load, "MPa"))
        rows.append(Row(f"OpenFAST {name}, damage a year", ours.damage.value, damage, ""))
    return [*rows, Row("OpenFAST tower base, worst angle", tower.ring.angle, 10 * worst, "degrees")]


def _write_outb(path: Path, loads: np.ndarray) -> None:
    """OpenFAST's packed format 2 at 50 Hz: Mx, My and Fz, then other channels."""
    count, steps = loads.shape
    scales = 32_000 / np.abs(loads).max(axis=1)
    names = ["Time", "Mx", "My", "Fz", *(f"Other{n}" for n in range(count - 3))]
    units = ["(s)", "(kN-m)", "(kN-m)", *["(kN)"] * (count - 2)]
    head = struct.pack(f"<hiidd{2 * count}fi", 2, count, steps, 0, 0.02, *scales, *[0] * count, 0)
    labels = "".join(text.ljust(10) for text in names + units).encode()
    path.write_bytes(head + labels + (loads.T * scales).astype("<i2").tobytes())


def _large(folder: Path, files: int, kind: str) -> list[Row]:
    rng, names = np.random.default_rng(0), [f"{n}.{kind}" for n in range(files)]
    for n, name in enumerate(names):
        if n >= _DIFFERENT:
            os.link(folder / names[n % _DIFFERENT], folder / name)
        elif kind == "csv":
            noise = rng.normal(0, 1e4, (3, 30_001)).round(1)
            columns = dict(zip(("Mx (kN-m)", "My (kN-m)", "Fz (kN)"), noise, strict=True))
            write_csv(folder / name, {"Time (s)": np.arange(30_001) / 50} | columns)
        else:
            noise = rng.normal(0, 300, (100, 30_001))
            _write_outb(folder / name, lfilter([1], [1, -1.9, 0.96], noise))
    write_csv(folder / "cases.csv", {"file": names, "wind_speed": 4 + 2 * (np.arange(files) % 10)})
    flags = "--weibull 10,2 --diameter 6000 --thickness 60 --moment-x Mx --moment-y My"
    flags += " --axial-force Fz --m 3 --m 5 --sn-curve D --json"
    usage = run_command("loads", "--cases", folder / "cases.csv", *flags.split())
    result = json.loads(usage.output)
    what = "white noise in CSV" if kind == "csv" else "resonance in .outb of 100 channels"
    angles = result["channels"][0]["section"]["angles"]
    what = f"{len(result['files'])} files, {len(angles)} positions, {what}"
    return [
        Row(f"{what}: time", usage.seconds, None, "CPU-s", note="target for 1,000: under 120"),
        Row(f"{what}: memory", usage.mebibytes, None, "MiB", note="target: under 1024"),
    ]


def run(quick: bool) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        rows = _closed_form(folder := Path(name))
        with suppress(Skipped, ImportError):
            rows += _openfast(folder)
        for kind in ["csv"] if quick else ["csv", "outb"]:
            rows += _large(folder, 20 if quick else 1000, kind)
    return rows
