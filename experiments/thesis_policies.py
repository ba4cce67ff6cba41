"""Hlaing, Table 2.6: each strategy on the thesis' chain, and on the continuous model."""

import jax

from experiments import Row, _thesis, end_of_set_up
from experiments.thesis_reliability import assessed, one_dimensional, two_dimensional
from jaxowt import belief, fatigue, planning

STRATEGIES = ("optimal", "interval", "threshold")


def _case(
    name: str,
    model: fatigue.CrackModel,
    depth: float,
    printed: tuple,
    rules: tuple,
    risk_share: float | None = None,
) -> list[Row]:
    lives, rows = _thesis.sampler(model), []
    linear = _thesis.chain(lives, linear_from=depth)
    variants = [
        ("log chain", _thesis.chain(lives), _thesis.costs()),
        ("linear chain", linear, _thesis.costs()),
        ("linear chain, author's discounting", linear, _thesis.costs(as_coded=True)),
        ("lives", belief.merge_lives(jax.random.key(1), lives).cells, _thesis.costs()),
    ]
    end_of_set_up()
    if risk_share is not None:
        scaled = _thesis.costs(failure=1e6 * risk_share, as_coded=True)
        variants.append((f"author's discounting, {risk_share:.2f} of the risk", linear, scaled))
    for states, deterioration, prices in variants:
        problem = _thesis.problem(deterioration, prices)
        intervals = planning.interval_rules(problem)
        found = [intervals[0], planning.threshold_rules(problem)[0]]
        if found[0].parameter != rules[0]:
            cost = next(rule.cost for rule in intervals if rule.parameter == rules[0])
            rows.append(Row(f"{name}, {states}: the printed interval", cost, printed[1], "cost"))
        plans = [planning.optimal_policy(problem), *found]
        priced = _thesis.problem(deterioration, _thesis.costs())
        real = planning.check(jax.random.key(2), priced, tuple(p.policy for p in plans), lives)
        notes = [
            "",
            *(f"{r.parameter:g}, printed {p:g}" for r, p in zip(found, rules, strict=True)),
        ]
        for index, strategy in enumerate(STRATEGIES):
            label, cost = f"{name}, {states}: {strategy}", plans[index].cost
            rows.append(Row(label, cost, printed[index], "cost", note=notes[index]))
            value, error = (float(figure[index]) for figure in real)
            rows.append(Row(f"{label}, on the continuous model", value, None, "cost", error))
    return rows


def run(quick: bool) -> list[Row]:
    rows = _case("1-D", one_dimensional(), 0.1235, (6267.20, 6892.72, 6775.92), (7, 9e-4))
    if not quick:
        surface = two_dimensional()
        rows += _case("2-D", surface, 0.1603, (5387.88, 6066.32, 6066.32), (11, 1.2e-3))
        # Both printed thresholds lead to the same one inspection, so their ratio is about that of
        # the thesis' two failure probabilities. Ours have a higher ratio.
        fad = assessed(surface)
        ends = [fatigue.failure_curve(jax.random.key(0), m, 20).value[-1] for m in (fad, surface)]
        share = 5e-4 / 1.2e-3 / float(ends[0] / ends[1])
        rows += _case("FAD", fad, 0.1603, (3599.45, 4118.25, 4118.25), (11, 5e-4), share)
    return rows
