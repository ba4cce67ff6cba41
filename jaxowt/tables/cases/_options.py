"""What a user says about a table of load cases."""

import math
from dataclasses import dataclass
from pathlib import Path

from jaxowt._errors import InputError


@dataclass(frozen=True)
class LoadCases:
    """A table of load cases, and the wind that weighs it. Messages name each field by its flag.

    A row names a `file` of signals, relative to the table, or holds equivalent loads itself. It
    counts for its `hours` a year, for its `events` a year, or by its `wind_speed`. Rows of one
    `case` and wind speed are seeds. `share` is a case's part of the time at its wind speed.

    Attributes:
        table: The table's file.
        weibull: The scale in m/s and the shape of the wind speed, at the height of the cases'.
        wind_record: A table of measured wind speeds at that height, in place of `weibull`.
        wind_column: Its column of wind speeds, if the names do not say.
        wind_bin: The width of a wind bin in m/s. By default the step between the cases' speeds.
        del_rate: The equivalent cycles a second for which a table states its equivalent loads. By
            default those of its columns `neq` and `duration_s`, or else 1.
    """

    table: str | Path
    weibull: tuple[float, float] | None = None
    wind_record: str | Path | None = None
    wind_column: str | None = None
    wind_bin: float | None = None
    del_rate: float | None = None

    def __post_init__(self) -> None:
        if self.weibull is not None and self.wind_record is not None:
            raise InputError("Give only one of --weibull and --wind-record.")
        if self.wind_column is not None and self.wind_record is None:
            raise InputError("--wind-column names a column of --wind-record. Give that file too.")
        if self.weibull is not None and not (
            len(self.weibull) == 2 and 2 <= self.weibull[0] <= 30 and 1 <= self.weibull[1] <= 5
        ):
            raise InputError(
                f"--weibull {','.join(f'{x:g}' for x in self.weibull)} is no wind climate. Give "
                "the scale (2 to 30 m/s), then the shape (1 to 5), as in 10.5,2.2."
            )
        for flag, value in ("wind-bin", self.wind_bin), ("del-cycles", self.del_rate):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"--{flag} is {value:g}. Give a number above zero.")
