"""Hlaing, Table 3.1: the regret of each action in year 8, after detections in years 6 and 7."""

import jax

from experiments import Row, _thesis, end_of_set_up
from experiments.thesis_reliability import one_dimensional, two_dimensional
from jaxowt import belief, fatigue, planning

LEFT = _thesis.YEARS - 7
ACTIONS = {  # With the printed cost and regret.
    "repair": ({"repair": 1}, 12_493, 0.0),
    "do nothing": ({}, 15_552, 24.5),
    "inspect": ({"inspection": 1}, 15_428, 23.5),
}


def _case(
    name: str, model: fatigue.CrackModel, linear_from: float | None, as_coded: bool = False
) -> list[Row]:
    methods = _thesis.eddy_current()
    history = belief.History(7, [belief.Record(age, 1, positive=True) for age in (6, 7)])
    chain = _thesis.chain(_thesis.sampler(model), linear_from=linear_from)
    pasts = history, belief.History()
    current, renewed = (chain.given(past, methods, years=LEFT)[0] for past in pasts)
    problem, priced = (
        planning.Problem(current, renewed, _thesis.costs(1e4, as_coded=x), one_action_a_year=True)
        for x in (as_coded, False)
    )
    end_of_set_up()
    optima = [planning.optimal_policy(problem.force(1, **how)) for how, _, _ in ACTIONS.values()]
    today, new = (
        belief.make_sampler(
            jax.random.key(0), model, methods, years=LEFT, histories=(past,), oldest=_thesis.YEARS
        )
        for past in pasts
    )
    real = planning.check(jax.random.key(2), priced, tuple(o.policy for o in optima), today, new)
    found = planning.evaluate(problem, optima[2].policy).node_outcomes[0, 0, 1]
    rows = [Row(f"{name}: detection in year 8", float(found), 0.4563, "probability")]
    for (action, (_, cost, regret)), optimum, value, error in zip(
        ACTIONS.items(), optima, *real, strict=True
    ):
        extra = 100 * (optimum.cost / optima[0].cost - 1)
        rows += [
            Row(f"{name}: {action}", optimum.cost, cost, "cost"),
            Row(f"{name}: {action}, over repairing", extra, regret, "%"),
            Row(f"{name}: {action}, on the continuous model", value, None, "cost", error),
        ]
    return rows


def run(quick: bool) -> list[Row]:
    # Chapter 3 does not state its crack model, so chapter 2's are tried.
    rows = _case("1-D, log chain", one_dimensional(), None)
    rows += _case("1-D, linear chain", one_dimensional(), 0.1235)
    rows += _case("1-D, linear chain, author's discounting", one_dimensional(), 0.1235, True)
    return rows if quick else rows + _case("2-D, linear chain", two_dimensional(), 0.1603)
