"""The refusal of a hotspot's past, where its model says that it cannot have happened."""

from collections.abc import Sequence

import numpy as np

from jaxowt._errors import InputError
from jaxowt.belief._history import History
from jaxowt.study.build._hotspot import PastCrack
from jaxowt.study.schema._study import Study

_IMPOSSIBLE = 1e-9  # A record less likely than this says that the model or the record is wrong.


def refuse_impossible(
    study: Study,
    index: int,
    cracks: Sequence[PastCrack],
    histories: Sequence[History],
    probabilities: np.ndarray,
) -> None:
    """`probabilities` are of survival so far, then of each crack's padded records."""
    hotspot, place = study.hotspots[index], f"{study.source}: hotspots.{index}"
    if not probabilities[0] > _IMPOSSIBLE:
        raise InputError(
            f"{place}: by its model this hotspot is practically certain to have failed before "
            f"today (years_in_service = {study.age(hotspot.structure):.4g}). Check the units of "
            "its stress and crack, and that every repair is in its history."
        )
    first = 1
    for crack, history in zip(cracks, histories, strict=True):
        for number, chance in zip(crack.records, probabilities[first:], strict=False):
            if not chance > _IMPOSSIBLE:
                record = hotspot.history[number]
                method = study.inspections.get(record.inspection or "")
                if method is not None and method.pod.model == "flooded_member" and record.positive:
                    raise InputError(
                        f"{place}.history.{number}: a flooded member has a crack through its wall, "
                        "which this hotspot's model counts as failure. Repair it, and give the "
                        "repair in place of this record. To let such a crack stand, give "
                        "crack.surface with a critical_length, or crack.fad."
                    )
                result = record.outcome or "cleared"
                result = result if record.depth is None else f"a depth of {record.depth:g} mm"
                when = f"on {record.date}" if record.date else f"in year {record.year}"
                raise InputError(
                    f"{place}.history.{number}: the model finds this record impossible: "
                    f"{result} {when} has a probability below {_IMPOSSIBLE:g}, "
                    "given the records before it and no failure so far. Check the record, "
                    f"{'repairs' if record.repair else 'inspections'}."
                    f"{record.repair or record.inspection}, and that no repair is left out."
                )
        first += np.size(history.records.age)
