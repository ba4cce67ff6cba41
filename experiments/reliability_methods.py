"""FORM, SORM, importance sampling and subset simulation side by side, where each is weak too."""

from experiments import Row, end_of_set_up
from experiments._reliability_problems import benchmarks
from experiments.reliability import over_seeds, problem_rows
from jaxowt.probability import Status, form, importance_sampling, sorm, subset_simulation

_NAMES = ("Four-branch", "RP8", "RP25", "RP110")


def run(quick: bool) -> list[Row]:
    rows, problems = [], benchmarks()
    for name in _NAMES[: 1 if quick else None]:
        problem = problems[name]
        end_of_set_up()
        for approximation in (form, sorm):
            result = approximation(problem.limit_state, problem.variables)
            label, status = f"{name}, {approximation.__name__}", Status(int(result.status))
            note = status.name.lower().replace("_", " ")
            rows.append(
                Row(label, float(result.probability), problem.checked, "probability", note=note)
            )
        for sampler in (importance_sampling, subset_simulation):
            runs = over_seeds(sampler, problem, 10 if quick else 40)
            rows += problem_rows(f"{name}, {sampler.__name__}", problem, runs)
    return rows
