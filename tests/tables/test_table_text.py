"""One small table, as people and loggers write it."""

import re

import numpy as np
import pytest

from jaxowt import InputError
from jaxowt.files import TableOptions, read_table
from jaxowt.tables.formats import _chunks

CLEAN = """\
time,turbine,wind,power
2024-03-14 23:40,A1,5.5,-12.25
2024-03-14 23:50,A1,,1300.5
2024-03-15 00:00,B2,7.25,2
2024-03-15 00:10,B2,8,0.125
"""
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TIMES = np.datetime64("2024-03-14T23:40") + np.arange(4) * np.timedelta64(10, "m")


@pytest.fixture
def read(tmp_path):
    def run(content, columns=None, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, TableOptions(**options), columns=columns)

    return run


SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "zero padding": CLEAN + "\0" * 50,
    "decimal comma": GERMAN,
    "grouped": GERMAN.replace("1300,5", "1.300,5"),
    "grouped by blanks": GERMAN.replace("1300,5", "1\u202f300,5"),
    "quoted commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "quoted thousands": CLEAN.replace("1300.5", '"1,300.5"'),
    "all quoted": re.sub(r"(?m)^(.+)$", r'"\1"', CLEAN.replace(",", '", "')),
    "bars": CLEAN.replace(",", " | "),
    "blanks": CLEAN.replace(",,", ",NaN,").replace(",", " "),
    "aligned": CLEAN.replace(",,", ",n/a,").replace(",", "    "),
    "minus signs": CLEAN.replace("-12.25", "−12.25"),
    "accounting": CLEAN.replace("-12.25", "(12.25)"),
    "fortran": CLEAN.replace("1300.5", "1.3005D+03").replace(",,", ",*****,"),
    "code": CLEAN.replace(",,", ",-999,"),
    "spreadsheet error": CLEAN.replace(",,", ",#DIV/0!,"),
    "title": "Export of 14 March, site North\n\n" + CLEAN,
    "details": "Site,North,,\nLatitude,54.01,,\nExported,2024-03-20 10:00,,\n,,,\n" + CLEAN,
    "commented header": "# Export\n#\n# " + CLEAN,
    "comments": HEADER + "# checked, by hand\n" + ROWS[0] + "# restart\n" + "".join(ROWS[1:]),
    "units below": HEADER + ",,m/s,kW\n" + BODY,
    "units above": "UTC,-,[m/s],[kW]\n" + CLEAN,
    "group names": ",,SCADA,\n" + CLEAN,
    "ruled": HEADER + "-" * 20 + "\n" + BODY,
    "declared": "sep=;\n" + GERMAN,
    "fenced": f"```csv\n{CLEAN}```\n",
    "blank rows": HEADER + "\n" + ROWS[0] + ",,,\n  \n" + "".join(ROWS[1:]) + "\n,,,\n",
    "trailing separator": HEADER + BODY.replace("\n", ",\n"),
    "trailing in header": HEADER.replace("\n", ",\n") + BODY,
    "joined files": HEADER + ROWS[0] + ROWS[1] + "\ufeff" + HEADER + ROWS[2] + ROWS[3],
    "totals": CLEAN + "Total,,20.75,1290.375\n",
    "footer": CLEAN + "\nEnd of export\nRows,4\n",
    "line break in a name": CLEAN.replace("wind", '"wind\n(m/s)"'),
}


@pytest.mark.parametrize("name", SAME)
def test_reads_like_the_clean_file(read, name):
    table = read(SAME[name])
    np.testing.assert_array_equal(table.numbers("wind"), [5.5, np.nan, 7.25, 8])
    np.testing.assert_array_equal(table.numbers("power"), [-12.25, 1300.5, 2, 0.125])
    np.testing.assert_array_equal(table.time.values, TIMES)
    assert table.texts("turbine") == ["A1", "A1", "B2", "B2"]
    assert len(table.names) == 4 + (name == "blanks")
    assert table.column("wind").unit == ("m/s" if re.search("units|name$", name) else None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no data rows"),
        (CLEAN.replace(",7.25", ""), r"line 4: the row has 3 fields .* --skip-bad-rows"),
        (CLEAN.replace("7.25", "7,25"), "line 4: the row has 5 fields"),
        (CLEAN.replace(",5.5", ""), "line 2: the row has 3 fields"),
        (CLEAN + "2024-03-1", "line 6: the row has 1 field "),
        (CLEAN + "2024-03-15 00:", "line 6: the row has 1 field "),
        ("id,a,b\nR807,1,2\nR807,3,4\nR8", "line 4: the row has 1 field "),
        (CLEAN[:-10], "line 5: the row has 2 fields"),
        (HEADER + ROWS[0] + "logger restarted\n" + ROWS[1], "line 3: the row has 1 field "),
        (CLEAN.replace("power", "power,pitch"), "line 1: there are 5 names"),
        (CLEAN.replace(",power", ""), "line 1: there are 3 names"),
        (CLEAN.replace("A1,5.5", '"A1,5.5'), "line 2: a quotation mark"),
        (CLEAN.replace("03-15 00:00", "02-30 00:00"), "line 4: '2024-02-30 00:00' .* valid time"),
        (CLEAN.replace("wind", "скорость").encode("cp1251"), "line 1: .*cp1251 for 'скорость"),
        ("a;b\n1;1.234\n2;987\n", "line 2: '1.234' .* --decimal point for decimals"),
        (bytes(range(256)) * 4, "binary"),
    ],
)
def test_refusals_name_the_place(read, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(content)


def test_flags_settle_what_was_refused(read):
    assert read("a;b\n1;1.234\n2;987\n", decimal="comma").numbers("b").tolist() == [1234, 987]
    assert "скорость" in read(CLEAN.replace("wind", "скорость").encode("cp1251"), encoding="cp1251")
    table = read(CLEAN.replace(",7.25", ""), skip_bad_rows=True)
    assert [table.line(row) for row in range(table.rows)] == [2, 3, 5]
    assert table.notes == ("Skipped ragged rows: line 4.",)


@pytest.mark.parametrize("line", [2, 4, 5])
def test_text_among_numbers_is_named_and_spoils_only_its_column(read, line):
    lines = CLEAN.splitlines()
    lines[line - 1] = lines[line - 1].rsplit(",", 1)[0] + ",ERR"
    table = read("\n".join(lines))
    with pytest.raises(InputError, match=f"line {line}: 'ERR' in the column 'power'"):
        table.numbers("power")
    assert f"line {line}: 'ERR'" in table.notes[0]
    assert table.numbers("wind")[0] == 5.5
    assert np.isnan(read("\n".join(lines), missing="err").numbers("power")[line - 2])


def test_a_preamble_of_hundreds_of_settings(read):
    table = read("".join(f"Setting {n},{n}\n" for n in range(700)) + HEADER + 20 * BODY)
    assert (table.names, table.line(0)) == (("time", "turbine", "wind", "power"), 702)


def test_a_table_of_text_with_one_number_keeps_its_rows(read):
    table = read("old,new\n" + "a,b\n" * 6 + "c,0\n" + "d,\n" * 3)
    assert (table.names, table.rows) == (("old", "new"), 10)


def test_lookup(read):
    table = read("Wind Speed (m/s),P [kW],P [%],V,V\n1,2,3,4,5\n")
    assert table.column("wind_speed").unit == "m/s"
    assert table.numbers("V_2") == [5]
    with pytest.raises(InputError, match=r"Did you mean 'Wind Speed \(m/s\)'"):
        table.numbers("wind sped")
    with pytest.raises(InputError, match=r"could be 'P \[kW\]' or 'P \[%\]'"):
        table.numbers("p")
    with pytest.raises(InputError, match=r"line 2: .* holds text such as 'A1'"):
        read(CLEAN).numbers("turbine")
    with pytest.raises(InputError, match=r"line 3: .* has no value here"):
        read(CLEAN).numbers("wind", complete=True)


def test_rows_and_columns_can_be_chosen(read):
    table = read(CLEAN, columns=["power"], where="turbine=B2")
    assert (table.names, table.rows, table.line(0)) == (("time", "power"), 2, 4)
    with pytest.raises(InputError, match="could be 'turbine=A1', 'turbine=B2'"):
        read(CLEAN, where="turbine=C3")


@pytest.mark.parametrize(
    ("content", "names", "last"),
    [
        ("x\n1\n2\n3\n", ["x"], [1, 2, 3]),
        ("1.5\n2\n", ["column 1"], [1.5, 2]),
        ("x\n1\n\n3\n\n", ["x"], [1, np.nan, 3]),
        ("strain gauge\n1,5\n2,25\n", ["strain gauge"], [1.5, 2.25]),
        ("Test 4\nload\nkN\n1\n2\n", ["load"], [1, 2]),
        ("1,5\n2,6\n", ["column 1", "column 2"], [5, 6]),
        ("1,5;2,5\n3,5;4,5\n", ["column 1", "column 2"], [2.5, 4.5]),
        ("a b\n1,5 2,5\n3,5 4,5\n", ["a", "b"], [2.5, 4.5]),
        ("# t x\n0 1\n1 2\n", ["t", "x"], [1, 2]),
        ("t (s) Load (kN m)\n0 1\n1 2\n", ["t (s)", "Load (kN m)"], [1, 2]),
        ("t,x\n0,1.5 kN\n1,-2 kN\n", ["t", "x"], [1.5, -2]),
        ("m,s\n1,2\n", ["m", "s"], [2]),
        ("Time,40,60\n0,1,2\n1,3,4\n", ["Time", "40", "60"], [2, 4]),
        ("Site,North\nRate,50\nTime,Load\n0,1\n1,2\n", ["Time", "Load"], [1, 2]),
        ("t,x\n0,\n1,2\n2,3\n", ["t", "x"], [np.nan, 2, 3]),
        ("id,x\n#1,4\n#2,5\n", ["id", "x"], [4, 5]),
        (",x\n0,4\n1,5\n", ["column 1", "x"], [4, 5]),
        ('a,x\n"two\nlines, here",1\n12" pipe,2\n', ["a", "x"], [1, 2]),
        ("a;x\n0,5;1.234\n1,5;987\n", ["a", "x"], [1234, 987]),
        ("Wind speed   Wave height\n1.5   2\n2.5   3\n", ["Wind speed", "Wave height"], [2, 3]),
        ("t,°C\n0,1\n".encode("cp1252"), ["t", "°C"], [1]),
    ],
)
def test_small_and_narrow_tables(read, content, names, last):
    table = read(content)
    assert list(table.names) == names
    np.testing.assert_array_equal(table.numbers(names[-1]), last)


@pytest.mark.parametrize(
    ("values", "missing"),
    [
        ([-9999, 0, 3000, -999], 2),
        ([5, 9999, 12], 1),
        ([5, 9.96921e36, 12], 1),
        ([9997, 9998, 9999], 0),
        ([0, 5000, 9998, 9999], 0),
        ([-999, -950, 800], 0),
        ([-999, 999, -999], 0),
        ([985, 990, 999], 0),
    ],
)
def test_codes_are_missing_only_outside_the_other_values(read, values, missing):
    content = "x\n" + "\n".join(map(str, values))
    assert read(content).column("x").missing == missing
    assert bool(read(content).notes) == bool(missing)
    assert read(content, keep_codes=True).column("x").missing == 0


def test_a_file_of_many_blocks_reads_like_one_block(read, monkeypatch):
    rows = [
        f"{1 + n // 24:02}/01/2024 {n % 24:02}:00;{n if n < 150 else f'{n},5'};"
        f'{"" if n < 200 else "late"};"{"a;b" if n % 97 == 0 else "c"}"\r\n'
        for n in range(320)
    ]
    content = "time;x;remark;quoted\r\n" + "".join(rows)
    monkeypatch.setattr(_chunks, "BLOCK_BYTES", 1500)
    table = read(content)
    assert table.numbers("x").tolist() == [n + 0.5 * (n >= 150) for n in range(320)]
    assert table.texts("remark") == [""] * 200 + ["late"] * 120
    assert table.time.seconds().tolist() == [3600 * n for n in range(320)]
    with pytest.raises(InputError, match="line 302: 'oops'"):
        read(content.replace(";300,5;", ";oops;")).numbers("x")
