from types import SimpleNamespace
from typing import Any

import numpy as np

from jaxowt.report.plan._coupled_words import five_parameters


def sentence(chances):
    rule = SimpleNamespace(
        parameters={
            "interval": 4.5,
            "threshold": 0.01,
            "count": 1,
            "exponent": 1,
            "repair_depth": 0,
        },
        campaigns={"inspection": SimpleNamespace(value=np.array(chances))},
    )
    plan: Any = SimpleNamespace(
        strategies={"five_parameter": rule}, study=SimpleNamespace(years=15)
    )
    return five_parameters(plan)


def test_a_rule_that_never_gets_to_inspect_is_not_said_to():
    assert sentence([0.0]) == "The five-parameter rule never inspects."
    assert "inspects 1 hotspot a structure every 4.5 years" in sentence([0.0, 0.4])
