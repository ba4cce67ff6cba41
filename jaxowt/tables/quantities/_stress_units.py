"""The units of a stress record: its ranges are in MPa, and its length is in years."""

from jaxowt.tables.quantities._units import STRESS

SECONDS_A_YEAR = 365.25 * 86_400


def is_megapascal(unit: str) -> bool:
    """However a table spells it."""
    return STRESS.factor(unit) == 1
