"""Text files: the separator, and the kinds of file that their first lines announce."""

import csv
import re
from dataclasses import dataclass

from jaxowt._errors import InputError, NoRowsError
from jaxowt.tables._options import TableOptions
from jaxowt.tables.formats._layout import Row, TableLayout, filled_width, find_layout

ALIGNED = "  "
"""Columns set apart by two blanks or more, so that a name or a time stamp may hold one."""
_WORDS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}
_WORDS[ALIGNED] = "blanks"
_NO_SEPARATOR = "\x1f"

_MARK = re.compile(
    r'\s*"?TOA5"?(?P<toa5>[,;\t])'
    r"|\s*(?P<year>#?YY|#?YYYY)(?P<ndbc>[\s,;])\s*MM[\s,;]+DD[\s,;]+hh[\s,;]"
    r'|"?sep=(?P<declared>.)"?[,;\t]*$'
)
# NDBC fills a field with nines, so the code depends on the field's width: 99 is a real direction.
_NDBC_BELOW_99 = {
    *("WSPD", "GST", "WVHT", "DPD", "APD", "VIS", "TIDE", "PTDY", "SPD", "GSP", "SwH", "SwP"),
    *("WWH", "WWP", "H0", "ATMP", "WTMP", "DEWP", "OTMP", "COND", "SAL", "O2PPM", "PH"),
}
_NDBC_NEAR_99 = {"DEPTH", "O2%", "CLCON", "TURB", "EH", "ACCUM", "RATE"}
_NDBC_NEAR_999 = {"PRES", "BAR", "BARO", "GTIME", "SRAD1", "SWRAD", "LWRAD", "HEIGHT"}


@dataclass
class Dialect:
    kind: str
    separator: str
    layout: TableLayout
    codes: dict[str, tuple[float, ...]] | None = None
    missing: tuple[str, ...] = ()


def split_line(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line."""
    if separator == ALIGNED:
        return re.split(r"\s{2,}|\t", line.strip())
    if separator == " ":
        line = " ".join(line.split())
        if '"' not in line:  # A unit in brackets stays whole, and with the name before it.
            return re.findall(
                r"[(\[][^)\]]*[)\]](?!\S)|\S+(?: [(\[][^\d)\]][^)\]]*[)\]])?", line
            ) or [""]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def find_dialect(lines: list[str], source: str, options: TableOptions) -> Dialect:
    """How to read a text file, from its first lines."""
    marks = ((n, found) for n, line in enumerate(lines[:20]) if (found := _MARK.match(line)))
    top, mark = next(marks, (0, None))
    toa5, ndbc = (mark is not None and mark[kind] is not None for kind in ("toa5", "ndbc"))
    if options.separator:
        separators = [options.separator]
    elif mark is not None:
        marked = mark["toa5"] or mark["ndbc"] or mark["declared"]
        separators = [" " if ndbc and marked.isspace() else marked]
    else:
        tail = "".join(lines[-200:])
        separators = [*(s for s in "\t;|," if s in tail), _NO_SEPARATOR]
        separators += [s for s in (" ", ALIGNED) if s in tail]
    header_line = options.header_line
    if header_line is None and ndbc:
        header_line = top + 1
    elif header_line is None and toa5:  # The next line, unless someone has put a title there.
        below = _rows(lines[: top + 8], separators[0])[top + 1 :]
        full = (line for line, cells in below if 2 * sum(map(bool, cells)) > len(cells) > 1)
        header_line = next(full, None)

    layouts = {s: find_layout(_rows(lines, s), header_line) for s in separators}
    split = any(layouts[s].width > 1 and layouts[s].header for s in layouts if s in "\t;|,")
    if len(layouts) > 1:  # "0,1" under "t,x" is two numbers, not one with a decimal comma.
        layouts = {
            s: layout
            for s, layout in layouts.items()
            if layout.width > 1 or (s == _NO_SEPARATOR and not split)
        }
    separator = max(layouts, key=lambda s: _score(layouts[s], s))
    layout = layouts[separator]
    if layout.start is None:
        raise NoRowsError(source)
    if layout.header is None and header_line:
        raise InputError(
            f"{source}, line {header_line}: there are no column names here, above the data. "
            "Give the line that holds them with --header-line."
        )
    if layout.header is None and header_line is None:
        _repair_header(layout, separator, source)
    elif layout.header is not None and filled_width(layout.header.cells) > layout.width:
        raise _mismatch(layout.header, layout, source)

    dialect = Dialect("text in one column", separator, layout)
    if layout.width > 1:
        dialect.kind = f"text separated by {_WORDS.get(separator, repr(separator))}"
    names = layout.header.cells if layout.header else []
    if toa5:
        dialect.kind = "Campbell Scientific TOA5"
        layout.skipped = layout.skipped if len(layout.skipped) > 2 else []
    elif ndbc and mark and names:
        names[0] = mark["year"]
        layout.units[:1] = [unit.lstrip("#") for unit in layout.units[:1]]
        dialect.kind, dialect.missing = "NDBC buoy data", ("MM",)
        dialect.codes = _ndbc_codes(names, _rows(lines, separator))
    elif names[:1] == ["Time"] and layout.units[:1] in (["s"], ["sec"]) and _is_openfast(layout):
        dialect.kind, dialect.codes = "OpenFAST text output", {}
        layout.skipped = []
    return dialect


def _rows(lines: list[str], separator: str) -> list[Row]:
    rows, pending, start = [], "", 0
    for number, line in enumerate(lines, start=1):
        start = start if pending else number
        text = pending + line
        # A quoted cell may hold line breaks, as names in a spreadsheet's header often do.
        opened = text.count('"') % 2 and re.search(rf'(^|{re.escape(separator)})"[^"]*$', text)
        if opened and any('"' in later for later in lines[number : start + 8]):
            pending = text + " "
        else:
            rows.append(Row(start, split_line(text, separator)))
            pending = ""
    return rows


def _ndbc_codes(names: list[str], rows: list[Row]) -> dict[str, tuple[float, ...]]:
    """Where 99 can be real, it is a code unless the column has another, or values close to it."""
    codes = {}
    for n, name in enumerate(names[4:], start=4):
        codes[name] = (9999.0,) if name in _NDBC_NEAR_999 else (999.0, 9999.0)
        cells = (
            cells[n] for _, cells in rows if len(cells) == len(names) and name in _NDBC_NEAR_99
        )
        real = any(re.fullmatch(r"MM|(9{3,4}|8\d|9[0-8]|1[01]\d)(\.\d*)?", cell) for cell in cells)
        if name in _NDBC_BELOW_99 or (name in _NDBC_NEAR_99 and not real):
            codes[name] = (99.0, *codes[name])
    return codes


def _score(layout: TableLayout, separator: str) -> float:
    """Blanks and a single column fit almost any text, so they must fit clearly better."""
    if layout.start is None:
        return -1.0
    if layout.width == 1 and set(layout.kinds) <= {"text", "missing"}:
        return 0.0
    doubtful = separator in (" ", ALIGNED) or layout.width == 1
    return layout.score - 0.05 * doubtful - 0.01 * (separator == ALIGNED)


def _is_openfast(layout: TableLayout) -> bool:
    return any(re.search(r"FAST|were generated", " ".join(row.cells)) for row in layout.above)


def _repair_header(layout: TableLayout, separator: str, source: str) -> None:
    """Accept a header that is one name short for a known reason, and refuse other misfits."""
    rows = [row for row in layout.above if filled_width(row.cells) > 1 and row.cells[0][:1] != "#"]
    if not rows:
        return
    line, cells = rows[-1]
    pairs = list(zip(layout.kinds, layout.kinds[1:], strict=False))
    if len(cells) == layout.width - 1 and ("time", "clock") in pairs:
        position = pairs.index(("time", "clock"))
        names = [*cells[: position + 1], f"{cells[position]} clock", *cells[position + 1 :]]
        layout.header = Row(line, names)
        layout.skipped.remove(line)
    elif separator not in (" ", ALIGNED) or abs(len(cells) - layout.width) == 1:
        raise _mismatch(rows[-1], layout, source)


def _mismatch(header: Row, layout: TableLayout, source: str) -> InputError:
    return InputError(
        f"{source}, line {header.line}: there are {filled_width(header.cells)} names, but the rows "
        f"from line {layout.start} have {layout.width} fields. Correct the header, or say how to "
        "read the file with --separator or --header-line (0 if the columns have no names)."
    )
