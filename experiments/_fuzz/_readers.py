"""Each reader with whole files to start from, and a first use of what it returns."""

import bz2
import datetime
import functools
import gzip
import io
import lzma
import struct
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import polars as pl
import xlsxwriter

import jaxowt
from experiments import _table_samples
from jaxowt import files, planning
from jaxowt.analyses.agents._query import ask_agents
from jaxowt.planning import agents
from jaxowt.planning.pomdp._policy import blank
from jaxowt.report import _peek
from jaxowt.report._json import to_json
from jaxowt.sensors._network import weight_count
from jaxowt.stored import _agents as _agent_files
from jaxowt.stored import _training as _training_file
from jaxowt.stored._arrays import save_arrays
from jaxowt.stored._checkpoint import Checkpoint
from jaxowt.study._examples import example_files
from jaxowt.study.build._planned_inputs import planned_inputs
from jaxowt.study.build._quantities import to_quantity
from jaxowt.study.schema._learned_costs import LearnedCosts, LearnedInput
from jaxowt.study.schema._quantities import DistributionSpec


class Reader(NamedTuple):
    read: Callable[[Path], object]
    samples: list[bytes]
    form: str  # "toml", "table" or "stored": which damage suits it.


def _studies(_: Path) -> Reader:
    sheets = {k: v for k, v in example_files("register").items() if k.endswith(".csv")}
    texts = [files.example_text(name).encode() for name in files.example_names()]

    def read(path: Path) -> object:
        for name, text in sheets.items():
            path.with_name(name).write_text(text, encoding="utf-8")
        study = files.read_study(path)
        parts = jax.tree.leaves(study, is_leaf=lambda part: isinstance(part, DistributionSpec))
        specs = [part for part in parts if isinstance(part, DistributionSpec)]
        return [to_quantity(spec) for spec in specs if spec.centre is not None]

    return Reader(read, texts, "toml")


def _learned_costs(_: Path) -> Reader:
    study = 'format = 1\ncurrency = "EUR"\nlearned_costs = "{}"\n'
    keys = "vessels.ctv.shift_cost", "vessels.ctv.mobilisation_cost"
    inputs = tuple(LearnedInput(key=key, started_from="1", mean=9e3, cov=0.2) for key in keys)
    matrix = (1.0, 0.3), (0.3, 1.0)
    learned = LearnedCosts(format=1, currency="EUR", invoices=3, correlation=matrix, inputs=inputs)
    return Reader(
        lambda path: files.cost_model(
            files.parse_study(study.format(path.name), source=str(path.with_name("study")))
        ),
        [learned.to_toml().encode()],
        "toml",
    )


def _tables(_: Path) -> Reader:
    times = [datetime.datetime(2024, 2, 13, hour) for hour in range(12)]

    def text(header: str, row: str) -> bytes:
        return "\n".join([header, *(row.format(t, t.hour) for t in times), ""]).encode()

    plain = text("time,wind (m/s),turbine", "{0:%Y-%m-%dT%H:%M}+01:00,{1}.5,T01")
    samples = [
        plain,
        text("Export\nDatum;Zeit;Last\n;;kN", "{0:%d.%m.%Y;%H:%M};1.23{1},5"),
        text('"TOA5","mast"\n"TIMESTAMP","x"\n"TS","m"\n"","Avg"', '"{0}",{1}'),
        text("#YY  MM DD hh mm WVHT\n#yr  mo dy hr mn m", "{0:%Y %m %d %H %M} {1}.00"),
        text("Run\n\nTime\tLoad\n(s)\t(kN)", "{1}.0\t{1}.0E+02"),
        *(gzip.compress(plain, mtime=0), bz2.compress(plain), lzma.compress(plain)),
    ]
    archive, parquet, workbook = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr(zipfile.ZipInfo("a.csv"), plain, zipfile.ZIP_DEFLATED)
    frame = pl.DataFrame({"time": times, "load": np.arange(12.0), "turbine": ["T01"] * 12})
    frame.write_parquet(parquet)
    with xlsxwriter.Workbook(workbook) as book:
        book.set_properties({"created": times[0]})
        frame.write_excel(book)
    outb = struct.pack("<hiiddffi", 2, 1, 12, 0, 0.25, 2, 10, 0)
    outb += b"".join(word.ljust(10) for word in b"Time Load (s) (kN)".split()) + bytes(range(24))
    samples += [archive.getvalue(), parquet.getvalue(), workbook.getvalue(), outb]
    return Reader(_peeked, samples, "table")


def _peeked(path: Path) -> object:
    result = jaxowt.peek(path)
    return _peek.summary(result), to_json(_peek.content(result))


def _gauges(_: Path) -> Reader:
    values = np.arange(16.0).reshape(8, 2)
    texts = [_table_samples.labview([values] * 2, x, [0, 9]) for x in ("No", "One", "Multi")]
    channels = {"Time  1 - default sample rate": ("s", 5, np.arange(8) / 200)}
    channels |= {"load": ("kN", 5, values[:, 0]), "air": ("K", 40, values[0, :1])}
    texts.append(_table_samples.catman(channels))
    wave = {"wf_increment": 0.02, "wf_start_time": np.datetime64("2024-02-13"), "unit_string": "g"}
    segment = {("tower", "x"): (values[:, 0], wave), ("tower", "y"): (np.arange(8), wave)}
    samples = [*(text.encode() for text in texts), _table_samples.tdms(segment, segment)]
    return Reader(_peeked, samples, "table")


def _solvers(path: Path) -> Reader:
    """A damaged file takes the place of the one that it is most like, beside its whole partner."""
    values = np.arange(1.0, 25).reshape(6, 2, 2)
    pairs = [(".sel", ".dat", *_table_samples.hawc2(values[:, 0], 0.1, b)) for b in (False, True)]
    pairs += [(".%41", ".$41", *_table_samples.bladed(values, form)) for form in (None, "R*4")]
    wholes = [{first: header.encode(), second: data} for first, second, header, data in pairs]
    parts = [(whole, ending) for whole in wholes for ending in whole]

    def read(path: Path) -> object:
        damaged = path.read_bytes()
        whole, ending = min(parts, key=lambda part: _difference(part[0][part[1]], damaged))
        for each, content in (whole | {ending: damaged}).items():
            path.with_suffix(each).write_bytes(content)
        return _peeked(path.with_suffix(ending))

    return Reader(read, [whole[ending] for whole, ending in parts], "table")


def _difference(first: bytes, second: bytes) -> int:
    runs = [{data[n : n + 4] for n in range(len(data))} for data in (first, second)]
    return len(runs[0] ^ runs[1])


def _netcdf(_: Path) -> Reader:
    new = _table_samples.era5({"swh": np.ones((6, 1, 1))}, [54], [6])
    packing = {"scale_factor": 0.01, "_FillValue": -32767, "units": "m"}
    variables = {
        "time": ("time", np.arange(6.0), {"units": "hours since 2024-02-13"}),
        "depth": ("depth", [0.0, 5], {}),
        "VHM0": ("time depth", np.ones((6, 2), "i2"), packing),
    }
    old = _table_samples.netcdf(variables, "NETCDF3_CLASSIC")
    return Reader(_peeked, [new, old, _table_samples.archive({"a.nc": new, "b.nc": old})], "table")


def _policies(path: Path) -> Reader:
    # With no record, nothing can depart from the policy, so `next_actions` never plans again.
    study = files.parse_study(files.example_text("joint").partition("[[hotspots.history]]")[0])
    policy = blank(study.years - study.years_in_service, 2, 2)
    policy.stage[:], policy.inspection[3:, 0], policy.following[3, 0, 1] = 0, 1, 1
    files.save_policy(path, files.StoredPolicy((policy,), planned_inputs(study), 0))

    def read(path: Path) -> object:
        stored = files.load_policy(path)
        found = [(planning.Action(4, "inspection", 1), 1)]
        planning.follow(stored.policies[0], found, years_passed=4, one_action_a_year=False)
        return jaxowt.next_actions(study, stored)

    return Reader(read, [path.read_bytes()], "stored")


def _sensor(path: Path, kind: str, load: Callable[[Path], Any], own: dict[str, Any]) -> Reader:
    """A sensor of ones, written array by array: this is format 1 as any later release must read."""
    widths, one, three = (3, 4, 2), np.float32(1), np.ones(3, np.float32)
    arrays = {
        **dict.fromkeys(("encoding.centre", "encoding.scale", "domain.low", "domain.high"), three),
        **dict.fromkeys(("ensemble.local", "ensemble.selective"), np.ones(1, bool)),
        "ensemble.weights": np.ones((1, 2, weight_count(widths)), np.float32),
        "ensemble.shares": three[:1],
        "domain.references": np.ones((5, 3), np.float32),
        "domain.reach": one,
        **{name: np.ones(shape, np.float32) for name, shape in own.items()},
    }
    metadata = {"inputs": ["wind", "yaw"], "directions": ["yaw"], "widths": widths}
    if kind == "sensor":
        metadata |= {"target": "load", "units": {"load": "kN"}, "kind": "bayesian", "log": False}
    save_arrays(path, arrays, metadata, kind=kind, format=1)
    columns = {"wind": np.ones(2), "yaw": np.ones(2)}
    return Reader(lambda path: load(path).predict(columns), [path.read_bytes()], "stored")


def _sensors(path: Path) -> Reader:
    scalars = "centre", "scale", "floor", "noise_factor", "common_variance"
    own = {f"response.{name}": () for name in scalars} | {"response.interval": (2,)}
    own |= {f"response.law.{name}": (3,) for name in ("weight", "mean", "std")}
    return _sensor(path, "sensor", files.load_sensor, own)


def _histogram_sensors(path: Path) -> Reader:
    own = {"edges": (3,), "unit_counts": (2,)}
    return _sensor(path, "histogram sensor", files.load_histogram_sensor, own)


@functools.cache
def _training() -> tuple[Any, Any, Any]:
    """A small environment, a learner, and its state with zeros in place of every array."""
    transition = np.array([[0.8, 0.2, 0], [0, 0.7, 0.3], [0, 0, 1]])
    tables = np.array([[1.0], [0], [0]]), np.tile(transition, (4, 1, 1, 1)), np.array([0, 0.5, 1])
    component = agents.Component(*tables, load_edges=np.array([0.0, 1.0]))
    env = agents.benchmark_environment(component, 1, 2)
    learner = agents.ActorCritic(agents.ThresholdRule(1.0, 1.0))
    shapes = jax.eval_shape(lambda: learner.start(jax.random.key(0), env))
    return env, learner, jax.tree.map(lambda each: np.zeros(each.shape, each.dtype), shapes)


def _agent_policies(path: Path) -> Reader:
    env, learner, training = _training()
    stored = _agent_files.StoredAgents(learner.policy(training), env, ("a", "b"))
    _agent_files.save_agents(path, stored)
    return Reader(
        lambda path: ask_agents(_agent_files.load_agents(path), year=2),
        [path.read_bytes()],
        "stored",
    )


def _checkpoints(path: Path) -> Reader:
    env, learner, training = _training()
    _training_file.save_training(path, env, learner, training, seed=0)
    return Reader(
        lambda path: _training_file.load_training(path, env, learner, seed=0),
        [path.read_bytes()],
        "stored",
    )


def _run_checkpoints(path: Path) -> Reader:
    path.unlink(missing_ok=True)
    Checkpoint(path).save("job", 3, [np.ones(4, np.float32), np.arange(3)])
    return Reader(lambda path: Checkpoint(path).load("job", 8), [path.read_bytes()], "stored")


READERS = {
    "study": _studies,
    "learned costs": _learned_costs,
    "table": _tables,
    "gauge record": _gauges,
    "solver results": _solvers,
    "NetCDF": _netcdf,
    "policy": _policies,
    "sensor": _sensors,
    "histogram sensor": _histogram_sensors,
    "policy of agents": _agent_policies,
    "training checkpoint": _checkpoints,
    "Monte Carlo checkpoint": _run_checkpoints,
}
"""Each takes a path that it may write to."""
