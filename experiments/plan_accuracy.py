"""`plan` on two reference studies, beside values computed apart from this package."""

import jaxowt
from experiments import Row, end_of_set_up, shared


def run(quick: bool) -> list[Row]:
    study = jaxowt.read_study(shared("studies/thesis-joint.toml"))
    end_of_set_up()
    plan = jaxowt.plan(study)
    value, error = plan.hotspots[0].failure_probability
    rows = [
        Row(
            f"joint: failure by year {year}", value[year - 1], known, "probability", error[year - 1]
        )
        for year, known in ((5, 1.544e-4), (10, 3.517e-3), (15, 1.443e-2), (20, 3.339e-2))
    ]
    for (name, each), known in zip(
        plan.strategies.items(), (13_912, 7_231, 7_161, 6_648), strict=True
    ):
        rows += [
            Row(f"joint: {name}", each.expected_cost, known, "cost"),
            Row(
                f"joint: {name}, simulated",
                each.simulated_cost,
                known,
                "cost",
                each.simulated_error,
            ),
        ]
    idle, best, idle_error, best_error = plan.sensitivities["hotspots.0.stress.scale.mean"]
    rows += [
        Row("joint: elasticity to stress, do_nothing", idle, 8.39, "", idle_error),
        Row("joint: elasticity to stress, optimal", best, 4.49, "", best_error),
    ]
    for effort in ("normal",) if quick else ("normal", "high"):
        optimal = jaxowt.plan(study, effort=effort).strategies["optimal"]
        gap = 100 * (1 - optimal.lower_bound / optimal.expected_cost)
        rows.append(Row(f"joint: gap to the lower bound, {effort} effort", gap, None, "%"))
    limited = jaxowt.plan(study.model_copy(update={"annual_failure_limit": 5e-4}))
    price = limited.total("limit_price")
    rows += [
        Row(
            "joint, limit 5e-4: highest risk",
            limited.strategies["optimal"].peak_risk,
            5e-4,
            "probability",
        ),
        Row("joint, limit 5e-4: its price", price.value, None, "cost", price.error),
    ]
    node = jaxowt.plan(jaxowt.read_study(shared("studies/node-in-service.toml")))
    value, error = node.hotspots[0].failure_probability
    idle = node.strategies["do_nothing"]
    return [
        *rows,
        Row("node: do_nothing", idle.expected_cost, 125_541, "cost"),
        Row(
            "node: do_nothing, simulated",
            idle.simulated_cost,
            125_541,
            "cost",
            idle.simulated_error,
        ),
        Row("node: failure within a year", value[0], 3.525e-4, "probability", error[0]),
        Row("node: failure by the end", value[-1], 0.03098, "probability", error[-1]),
    ]
