"""`jaxowt loads`."""

import glob
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import Json, Report, emit, progress
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import text_option, with_table_options

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve
    from jaxowt.tables import TableOptions


@with_table_options
def loads(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Tables of signals.")],
    column: Annotated[list[str], text_option("NAME", "A signal to count. Repeatable.")],
    m: Annotated[list[float], text_option("M", "An S-N slope. Repeatable.", "--m")],
    neq: Annotated[
        float | None,
        text_option("N", "Equivalent cycles in a file or window; one a second if unset."),
    ] = None,
    window: Annotated[
        str | None, text_option("TIME", "Also count windows: 10min, 1h, 600.")
    ] = None,
    rate: Annotated[float | None, text_option("HZ", "The sample rate, in place of times.")] = None,
    residue: Annotated[
        Literal["half", "repeat", "drop"], typer.Option(help="What becomes of unclosed cycles.")
    ] = "half",
    gaps: Annotated[
        Literal["split", "join", "refuse"], typer.Option(help="What happens at a gap.")
    ] = "split",
    max_step: Annotated[str | None, text_option("TIME", "A longer time step is a gap.")] = None,
    drop_wild: Annotated[
        bool, typer.Option("--drop-wild", help="Leave out the few samples far outside the rest.")
    ] = False,
    mpa_per_unit: Annotated[float | None, text_option("X", "Turns the signals into MPa.")] = None,
    sn_curve: Annotated[
        str | None, text_option("CURVE", "For Miner damage: a DNV class, or m,log_a[,m2,log_a2].")
    ] = None,
    environment: Annotated[
        str | None, text_option("NAME", "Of a DNV class: air, seawater_cp or free_corrosion.")
    ] = None,
    thickness: Annotated[float | None, text_option("MM", "Corrects a DNV class.")] = None,
    bins: Annotated[int, typer.Option(min=1, max=100_000, help="Bins of the histogram.")] = 64,
    histogram: Annotated[Path | None, text_option("CSV", "Write the range histogram.")] = None,
    out: Annotated[Path | None, text_option("CSV", "Write a row for each window or file.")] = None,
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Count load cycles: equivalent loads, range histogram, Weibull fit and Miner damage."""
    from jaxowt.analyses.loads._loads import count_loads
    from jaxowt.report import _loads
    from jaxowt.tables import write_csv

    files = [match for file in files for match in _expand(file)]
    check_outputs(*files, histogram=histogram, out=out, report=report)
    with progress("Counting") as advance:
        result = count_loads(
            files,
            column,
            m,
            neq=neq,
            window=_seconds("--window", window),
            rate=rate,
            residue=residue,
            gaps=gaps,
            max_step=_seconds("--max-step", max_step),
            drop_wild=drop_wild,
            bins=bins,
            mpa_per_unit=mpa_per_unit,
            curve=_curve(sn_curve, environment, thickness),
            options=options,
            progress=advance,
        )
    if histogram is not None:
        write_csv(histogram, _loads.histogram_columns(result), comments=[_loads.HISTOGRAM_TITLE])
    if out is not None:
        write_csv(out, _loads.totals_columns(result), comments=[_loads.TOTALS_TITLE])
    emit(_loads, result, json=json, report=report)


def _expand(file: Path) -> list[Path]:
    """Windows' shells leave patterns to the program."""
    return [file] if file.exists() else [*map(Path, sorted(glob.glob(str(file))))] or [file]


def _seconds(flag: str, text: str | None) -> float | None:
    if text is None:
        return None
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(ms|s|min|h|d|)", text.strip())
    if not found:
        raise InputError(f"{flag} {text!r} is not a time. Write it as 600, 30s, 10min, 1h or 1d.")
    return float(found[1]) * {"ms": 1e-3, "min": 60, "h": 3600, "d": 86_400}.get(found[2], 1)


def _curve(text: str | None, environment: str | None, thickness: float | None) -> "SNCurve | None":
    if (text is None or "," in text) and (environment, thickness) != (None, None):
        raise InputError("--environment and --thickness need a DNV class, as in --sn-curve D.")
    if text is None:
        return None
    from jaxowt.fatigue import SNCurve, dnv_curve

    if thickness is not None and not 0 < thickness < math.inf:
        raise InputError(f"--thickness is {thickness:g}. Give millimetres above zero.")
    if "," not in text:
        return dnv_curve(text, environment or "air").corrected(thickness=thickness)
    parts = text.split(",")
    numbers = [float(part) for part in parts if re.fullmatch(r" *\d+\.?\d* *", part)]
    slopes = numbers[::2]
    if len(numbers) != len(parts) or len(parts) not in (2, 4) or 0 in slopes:
        raise InputError(
            f"--sn-curve {text!r} is not a curve. Write 3,12.164 or 3,12.164,5,15.606."
        )
    if len(set(slopes)) < len(slopes):
        raise InputError(f"--sn-curve {text!r} has the same slope twice. Give one line only.")
    return SNCurve(*numbers)
