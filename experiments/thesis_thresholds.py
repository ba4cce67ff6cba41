"""Hlaing, Figure 2.13: the optimal cost of the FAD case against the detection threshold."""

import jax

from experiments import Row, _thesis, end_of_set_up
from experiments.thesis_reliability import assessed, two_dimensional
from jaxowt import belief, planning


def run(quick: bool) -> list[Row]:
    model, rows = assessed(two_dimensional()), []
    counted = _thesis.chain(_thesis.sampler(model), linear_from=0.1603)
    thresholds = (0, _thesis.THRESHOLD, 10) if quick else sorted([*range(11), _thesis.THRESHOLD])
    for threshold in thresholds:
        lives = _thesis.sampler(model, threshold)
        chain = belief.MarkovChain.from_depths(
            counted.start, counted.transition, counted.depth[0], lives.methods, years=_thesis.YEARS
        )
        problem = _thesis.problem(chain, _thesis.costs())
        end_of_set_up()
        optimum = planning.optimal_policy(problem)
        outlook = planning.evaluate(problem, optimum.policy)
        real = planning.check(jax.random.key(2), problem, (optimum.policy,), lives, chunks=8)
        kinds = "inspections {:.0f}, repairs {:.0f}, failures {:.0f}".format(*outlook[:3])
        # The figure prints no numbers. Table 2.6 gives the one for its own threshold.
        printed = 3599.45 if threshold == _thesis.THRESHOLD else None
        name, value, error = f"threshold {threshold:g}", float(real.value[0]), float(real.error[0])
        rows.append(Row(name, optimum.cost, printed, "cost", note=kinds))
        rows.append(Row(f"{name}, on the continuous model", value, None, "cost", error))
    return rows
