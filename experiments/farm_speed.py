"""The farm simulator against WOMBAT on the Dinwoodie farm, and the whole command's time and memory.

WOMBAT runs its own files for that farm, in the variant where a failure stops the turbine, as here.
Set JAXOWT_WOMBAT_PYTHON to the interpreter of another environment if it is installed there.
"""

import os
import subprocess
import sys
import tempfile

import jax

from experiments import Row, Skipped, clock, end_of_set_up, shared
from experiments import _dinwoodie_case as case
from experiments._processes import measure
from jaxowt.operations import simulate_farm
from jaxowt.study.build._farm import build_farm

# It writes logs into its library, so it gets a copy. Only the event loop is timed.
_WOMBAT = """
import shutil, sys, time
from pathlib import Path
from wombat import Simulation
from wombat.core.library import DINWOODIE, load_yaml
library = Path(shutil.copytree(DINWOODIE, Path(sys.argv[1]) / "case"))
config = load_yaml(library / "project/config", "base_100pct_reduction.yaml")
config.pop("library")
config["end_year"] = config["start_year"] + int(sys.argv[2]) - 1
simulation = Simulation(library_path=library, config=config, random_seed=1)
start = time.process_time()
simulation.run(create_metrics=False, save_metrics_inputs=False)
print(time.process_time() - start)
"""
_COMMAND = """
import contextlib, io, os
os.environ["JAX_COMPILATION_CACHE_DIR"] = sys.argv[1]
from jaxowt.cli import main
with contextlib.redirect_stdout(io.StringIO()):
    try:
        main(["farm", "--json", "--weather", sys.argv[2]])
    except SystemExit as stop:
        assert not stop.code
"""


def _wombat_seconds(years: int) -> float:
    python = os.environ.get("JAXOWT_WOMBAT_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import wombat"], capture_output=True).returncode:
        raise Skipped("WOMBAT is not installed; install the extra 'bench'")
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-c", _WOMBAT, folder, str(years)]
        done = subprocess.run(command, stdout=subprocess.PIPE, check=True, cwd=folder)
    return float(done.stdout.split()[-1])


def run(quick: bool) -> list[Row]:
    site, years, replications = case.site(case.CALM), 1 if quick else 3, 50 if quick else 100
    theirs, farm = _wombat_seconds(years) / years, build_farm(site)[0]
    end_of_set_up()

    def seconds() -> float:
        start, key = clock(), jax.random.key(0)
        jax.block_until_ready(
            simulate_farm(key, farm, site.weather, years=10, replications=replications)
        )
        return clock() - start

    first, second = seconds(), seconds()
    ours = second / (10 * replications)
    rows = [
        Row("one farm-year", 1e3 * ours, 1e3 * theirs, "CPU ms", note="reference: WOMBAT"),
        Row("speed over WOMBAT", theirs / ours, 300, "times", note="reference: the target"),
        Row("compiling", first - second, None, "CPU s"),
    ]
    if quick:
        return rows
    with tempfile.TemporaryDirectory() as cache:
        usage = measure("", _COMMAND, cache, shared(case.CALM).resolve())
    note = "cold; three fleets of 100 runs of 10 years; reference: the target for one"
    return [
        *rows,
        Row("jaxowt farm", usage.seconds, 60, "CPU s", note=note),
        Row("jaxowt farm, memory", usage.mebibytes, 2048, "MiB"),
    ]
