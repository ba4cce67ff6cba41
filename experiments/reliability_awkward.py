"""failure_probability on problems with exact answers that defeat FORM or subset simulation."""

from experiments import Row, end_of_set_up
from experiments._reliability_problems import awkward_problems
from experiments.reliability import over_seeds, problem_rows
from jaxowt.probability import failure_probability

_QUICK = ("Mixed units", "Sign only", "12 modes")


def run(quick: bool) -> list[Row]:
    rows = []
    for name, problem in awkward_problems().items():
        if not quick or name in _QUICK:
            end_of_set_up()
            runs = over_seeds(failure_probability, problem, 3 if name == "500 inputs" else 20)
            rows += problem_rows(name, problem, runs)
    return rows
