"""The blade strategies on a farm, against the risk model that chose them (Nielsen's Figure 9).

The risk model is given the specific costs of the same weather, so only logistics set them apart.
Every figure rests on stand-in inputs.
"""

import tomllib

import jaxowt
from experiments import Row, end_of_set_up
from jaxowt.files import Study, example_text


def run(quick: bool) -> list[Row]:
    table = tomllib.loads(example_text("blades"))
    for work in ("inspection", "repair", "replacement"):
        del table["blades"][work]["cost"]
    study = Study.model_validate(table)
    end_of_set_up()
    result, rows = jaxowt.blades(study, logistics=True, replications=4 if quick else 32), []
    for name, both in result.logistics.items():
        own, blades = result.strategies[name].assessment, result.farm_blades
        for way, found in both._asdict().items():
            for what, ours, reference, scale, unit in (
                ("cost", found.cost, own.cost.value, 1e-6, "m EUR"),
                ("repairs", found.repairs, own.rates.repairs.sum(), 1, ""),
                ("failures", found.failures, own.rates.failures.sum(), 1, ""),
            ):
                figures = scale * ours.value, scale * blades * reference, unit, scale * ours.error
                rows.append(Row(f"{name}, {way}: {what}", *figures))
    return rows
