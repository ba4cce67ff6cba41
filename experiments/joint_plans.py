"""The worth rule against the five-parameter rule, and against each hotspot's own optimal plan."""

import jax
import numpy as np

from experiments import Row, end_of_set_up
from jaxowt.analyses.plan.coupled._baselines import separate_plans
from jaxowt.analyses.plan.coupled._model import CoupledModel, Draw
from jaxowt.files import example_study
from jaxowt.planning import simulate_system
from jaxowt.planning.system._costs import prepared
from jaxowt.planning.system._search import best_five, best_threshold, best_worth


def _compare(name: str, quick: bool) -> list[Row]:
    keys, lives = jax.random.split(jax.random.key(0), 8), 32 if quick else 128
    model = CoupledModel(example_study(name), keys[0])
    tables = prepared(model.problem(Draw(keys[1], 2**15, False)))
    end_of_set_up()
    near = float(best_threshold(keys[2], tables, lives).threshold)
    # Both families get the same number of gradient steps.
    worth = best_worth(keys[3], tables, lives, steps=150)
    rivals = {
        "the five-parameter rule": best_five(keys[4], tables, lives, threshold=near, steps=150),
        "the separate optimal plans": None if quick else separate_plans(keys[5], model, 40),
    }
    fresh = prepared(model.problem(Draw(keys[6], 2**16, True)))

    def costs(rule: object) -> np.ndarray:
        run = simulate_system(keys[7], fresh, rule, lives=32 * lives)
        return run.costs + float(model.shared.upfront)

    own, size = costs(worth), sum(x.size for x in jax.tree.leaves(worth))
    rows = [Row(f"{name}: parameters of the worth rule", size, None, "")]
    for label, rule in rivals.items():
        if rule is not None:
            other = costs(rule)
            ratio = own.mean() / other.mean()
            error = (own - ratio * other).std(ddof=1) / np.sqrt(len(own)) / other.mean()
            note = f"{own.mean():,.0f} against {other.mean():,.0f} EUR"
            title = f"{name}: saving on {label}"
            rows.append(Row(title, 100 * (1 - ratio), None, "%", 100 * error, note))
    return rows


def run(quick: bool) -> list[Row]:
    return [row for name in ("fleet", "frame")[: 2 - quick] for row in _compare(name, quick)]
