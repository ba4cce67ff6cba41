"""The units of a stress record: its ranges are in MPa, and its length is in years."""

SECONDS_A_YEAR = 365.25 * 86_400


def is_megapascal(unit: str) -> bool:
    """However a table spells it."""
    return unit.lower().replace(" ", "") in ("mpa", "n/mm2", "n/mm²", "n/mm^2")
