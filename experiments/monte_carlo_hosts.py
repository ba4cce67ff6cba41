"""One device, four virtual ones and two processes on loopback; then a killed host, and a rerun."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from pathlib import Path

import numpy as np

from experiments import Row, end_of_set_up
from jaxowt.stored._arrays import load_arrays

_LIBRARY = """
import json, sys
import jax, numpy as np
import jaxowt
from jaxowt import belief, planning, probability
from jaxowt.cli._long_run import long_run

with long_run("", None, sys.argv[2] if sys.argv[1:] else None) as run:
    key = jax.random.key(0)
    variables = {name: probability.normal(mean=1.0, std=0.2) for name in "ab"}
    rare = probability.failure_probability(key, lambda x: 2.9 - x["a"] * x["b"], variables,
                                           cov=0.002, run=run)
    transition = np.array([[0.9, 0.1, 0.0], [0.0, 0.8, 0.2], [0.0, 0.0, 1.0]])
    seen = np.array([[[1.0, 0.0], [0.3, 0.7], [0.0, 1.0]]])
    chain = belief.MarkovChain.from_matrices(np.eye(3)[0], transition, seen, years=10)
    problem = planning.Problem(chain, chain, planning.Costs(100.0, [1.0], [10.0], 0.95))
    policy = planning.simulate(key, problem, planning.do_nothing(problem), chunks=50, run=run)
    cost = jaxowt.cost(jaxowt.files.example_study("campaigns"), samples=2_700_000, run=run)
    study = jaxowt.files.example_study("dinwoodie").model_copy(update={"years": 1})
    farm = jaxowt.farm(study, replications=10, run=run).fleets[0].figures
figures = {
    "failure probability": rare[:2],
    "policy cost": policy,
    "campaign cost": cost.campaigns[0].mean,
    "campaign cost, 95th percentile": cost.campaigns[0].quantiles[95],
    "farm cost": farm.total_cost,
}
print(json.dumps({name: list(map(float, pair)) for name, pair in figures.items()}))
"""


@contextlib.contextmanager
def started(arguments: list[str], devices: list[int]) -> Generator[list[subprocess.Popen[str]]]:
    """`python arguments` on one local process for each count of virtual `devices`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    # gRPC would send even loopback traffic through a proxy.
    plain = {name: value for name, value in os.environ.items() if "_proxy" not in name.lower()}
    with contextlib.ExitStack() as stack:
        processes = []
        for index, count in enumerate(devices):
            hosts = ["--hosts", f"{index}/{len(devices)}@{address}"] if len(devices) > 1 else []
            process = subprocess.Popen(
                [sys.executable, *arguments, *hosts],
                env=plain | {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": str(count)},
                cwd=Path(__file__).parents[1],
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        yield processes


def printed(arguments: list[str], devices: list[int]) -> dict:
    """The JSON that the first process prints. The others must end well, and print nothing."""
    with started(arguments, devices) as processes:
        outputs = [process.communicate(timeout=600) for process in processes]
        if any(process.returncode for process in processes) or any(o for o, _ in outputs[1:]):
            raise RuntimeError(f"A process failed: {outputs}")
    return json.loads(outputs[0][0])


def _agreement() -> list[Row]:
    alone, rows = printed(["-c", _LIBRARY], [1]), []
    for layout, devices in {"four devices": [4], "two processes": [1, 2]}.items():
        for name, (value, error) in printed(["-c", _LIBRARY], devices).items():
            note = f"reference: one device; relative gap {abs(value / alone[name][0] - 1):.1e}"
            rows.append(Row(f"{name}, {layout}", value, alone[name][0], "", error, note))
    return rows


def _recovery(victims: tuple[int, ...]) -> list[Row]:
    command, rows = ["-m", "jaxowt", "cost", "--json", "--samples", "40000000"], []
    unbroken = [each["mean"] for each in printed(command, [1])["campaigns"]]
    end_of_set_up()
    for victim in victims:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "run.checkpoint"
            saving = [*command, "--checkpoint", str(path)]
            with started(saving, [1, 1]) as processes:
                while not path.exists() and all(each.poll() is None for each in processes):
                    time.sleep(0.05)
                processes[victim].kill()
                start, other = time.monotonic(), processes[1 - victim]
                message = other.communicate(timeout=300)[1].strip()
                waited = time.monotonic() - start
            jobs = load_arrays(path, kind="Monte Carlo checkpoint", newest_format=1).metadata
            resumed = [each["mean"] for each in printed(saving, [1, 1])["campaigns"]]
        said = f"exit code {other.returncode}: {message[:330]}"
        kept = f"{sum(done for done, _ in jobs.values())} chunks came from the checkpoint"
        gap = float(np.abs(np.divide(resumed, unbroken) - 1).max())
        rows.append(
            Row(f"host {victim} killed: the other ends after", waited, None, "s", None, said)
        )
        rows.append(Row("rerun: largest relative gap to an unbroken run", gap, 0, "", None, kept))
    return rows


def run(quick: bool) -> list[Row]:
    return _recovery((1,)) if quick else [*_agreement(), *_recovery((1, 0))]
