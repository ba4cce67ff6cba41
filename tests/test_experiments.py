"""`python -m experiments --all` tells a broken experiment from a long one."""

import sys

import jax
import numpy as np
import pytest

from experiments import Failed
from experiments._all import run_all
from experiments.planner_speed import _compilations

SCRIPTS = {
    "short": "pass",
    "no data": "import sys; print('skipped: no data', file=sys.stderr)",
    "long": "import experiments, time; experiments.end_of_set_up(); time.sleep(100); 1 / 0",
    "broken": "import experiments, time; time.sleep(0.3); 1 / 0; experiments.end_of_set_up()",
}


def test_only_an_experiment_that_is_set_up_is_stopped(capsys):
    with pytest.raises(Failed, match=r"^broken$") as stop:
        run_all({name: [sys.executable, "-c", text] for name, text in SCRIPTS.items()}, seconds=0)
    assert [row.note for row in stop.value.rows] == [
        "ran to its end",
        "skipped: no data",
        "stopped after its set-up",
        "failed: exit code 1",
    ]
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_compilations_are_counted():
    double = jax.jit(lambda x: 2 * x)
    with _compilations() as compiled:
        for size in (1, 1, 2):
            double(np.ones(size))
    assert len(compiled) == 2
