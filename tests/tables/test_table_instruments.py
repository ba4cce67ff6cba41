"""The files of gauges and solvers: LabVIEW, TDMS, catman, HAWC2 and Bladed."""

import bz2
import gzip
from datetime import datetime

import nptdms
import numpy as np
import pytest
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal

import jaxowt
from experiments import _table_samples as samples
from jaxowt import InputError
from jaxowt.files import TableOptions, read_table

VALUES = np.random.default_rng(0).normal(size=(8, 2)).round(2)
SAW = 10.0 * (np.arange(21) % 2)
SAW_DEL = (10 * 10**4 / 20) ** 0.25  # Ten cycles of range 10 in 20 s: 8.409.


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def saw_rows(form):
    return "".join(form.format(t=t, x=x, y=100 + x, z=x / 10) for t, x in enumerate(SAW))


def bare_files(write):
    lvm = (
        "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t1\t\n"
        "Delta_X\t1.0\t\n***End_of_Header***\t\t\nX_Value\tload\tComment\n"
    )
    write(
        "a.%41",
        "FILE\ta.$41\nACCESS\tS\nNDIMENS\t3\nDIMENS\t2\t2\t21\nVARIAB\t'Mx' 'My'\n"
        "AXISLAB\t'Station'\nAXISLAB\t'Time'\nSTEP\t1.0\n",
    )
    catman = "Time  1 - default sample rate [s],load\n" + saw_rows("{t},{x}\n")
    return [
        (write("a.lvm", lvm + saw_rows("{t}.0\t{x}\n")), "load"),
        (write("a.csv", catman), "load"),
        (write("a.$41", saw_rows(" {y:e} {x:e}\n {z:e} {z:e}\n")), "My at Station 1"),
    ]


def test_bare_files_give_the_equivalent_load(write):
    for path, column in bare_files(write):
        result = jaxowt.count_loads(path, [column], m=[4])
        assert result.channels[0].totals.equivalent_loads[4] == pytest.approx(SAW_DEL), path


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize("marks", ["\t.", "\t,", ",.", ";,"])
def test_labview_segments_follow_their_dates(write, x_columns, marks):
    text = samples.labview([VALUES[:3], VALUES[3:5], VALUES[5:]], x_columns, [1.25, 2.75, 11.25])
    text = text.replace(".", marks[1]).replace("\t", marks[0]).replace("\n", "\r\n")
    table = read_table(write("a.lvm", text))
    assert [(c.name, c.unit) for c in table.columns[1:]] == [("load", "kN"), ("sway", "g")]
    assert_array_equal(np.column_stack([table.numbers("load"), table.numbers("sway")]), VALUES)
    assert table.time.values.tolist() == [0, 0.5, 1, 1.5, 2, 10, 10.5, 11]
    assert text.splitlines()[table.line(3) - 2].startswith("X_Value")


def test_labview_comments_special_blocks_and_escapes(write):
    special = "***Start_Special***\nPacket_Notes\n1\t2\t3\n***End_Special***\n"
    text = (
        samples.labview([VALUES]).replace("sway", r"x\2C y").replace("X_Value", special + "X_Value")
    )
    table = read_table(write("a.lvm", text[:-1] + "\tgauge loose\n"))
    assert_array_equal(table.numbers("x, y"), VALUES[:, 1])
    assert "Left out the comments" in table.notes[-1]


def test_labview_channels_of_two_rates(write):
    text = samples.labview([VALUES], "No").replace("0.500000\t0.500000", "0.500000\t1.000000")
    lines = text.splitlines()
    lines[-4:] = [line.rpartition("\t")[0] for line in lines[-4:]]
    path = write("a.lvm", "\n".join(lines))
    assert read_table(path, columns=["sway"]).time.values.tolist() == [0, 1, 2, 3]
    with pytest.raises(InputError, match=r"'1 Hz' \(sway\).*--sheet '2 Hz'"):
        read_table(path)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("4.0\t1.5\n", "line 31: the row has 2 fields"),
        ("oops\t1\t2\n5\t1\t2\n", "line 31: 'oops"),
        ("4.0x\t1\t2\n", "line 31: '4.0x' is not a number"),
        ("X_Value\tother\tsway\n4\t1\t2\n", "line 31: this segment has other channels"),
    ],
)
def test_labview_refusals(write, ending, message):
    with pytest.raises(InputError, match=message):
        read_table(write("a.lvm", samples.labview([VALUES]) + ending))


def test_catman_rates_and_rounded_times(write):
    fast, slow = "Time  1 - default sample rate", "Time  1 - slow sample rate"
    channels = {
        fast: ("s", 5, 0.005 * np.arange(8)),
        slow: ("s", 25, np.array([0, 0.03])),
        "strain": ("µm/m", 5, VALUES[:, 0]),
        "air": ("°C", 25, np.array([7.5, 8])),
    }
    text = samples.catman(channels)
    path = write("a.asc", text.encode("cp1252"))
    table = read_table(path)
    assert (table.names, table.column("strain").unit) == (
        (fast.replace("  ", " "), "strain"),
        "µm/m",
    )
    assert_array_equal(table.numbers("strain"), VALUES[:, 0])
    assert_allclose(table.time.values, 0.005 * np.arange(8))
    assert "--sheet chooses among '40 Hz'" in table.notes[-1]
    lines = text.splitlines()
    for each, step in ((path, 0.025), (write("bare", "\n".join([lines[8], *lines[15:]])), 0.03)):
        table = read_table(each, columns=["air"])
        assert (table.time.values.tolist(), table.numbers("air").tolist()) == ([0, step], [7.5, 8])
    table = read_table(write("a.asc", samples.catman({"strain": channels["strain"]})))
    assert_allclose(table.time.values, 0.005 * np.arange(8))


def test_tdms_agrees_with_its_library(write):
    start = np.datetime64("2024-02-13T10:00:00.25")
    wave = {"wf_increment": 0.02, "wf_start_offset": 1.0, "wf_start_time": start}
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear", "unit_string": "kN"}
    scale |= {"NI_Scale[0]_Linear_Slope": 0.5, "NI_Scale[0]_Linear_Y_Intercept": 3.0}
    segment = {
        ("Tower", "load"): (np.arange(8, dtype="i2"), wave | scale),
        ("Tower", "air"): (np.array([7.5]), wave | {"wf_increment": 0.16}),
    }
    path = write("a.tdms", data := samples.tdms(segment, segment))
    table, own = read_table(path), nptdms.TdmsFile.read(path)["Tower"]["load"]
    assert_array_equal(table.numbers("load"), own[:])
    assert_array_equal(table.numbers("load"), np.tile(3 + np.arange(8) / 2, 2))
    assert abs(table.time.values - own.time_track(True)).max() <= np.timedelta64(1, "us")
    assert table.column("load").unit == "kN"
    assert read_table(path, columns=["air"]).time.seconds().tolist() == [0, 0.16]
    assert read_table(path, TableOptions(sheet="Tower, 6.25 Hz")).names == ("Time", "air")
    assert "cut off" in read_table(write("a.tdms", data[:-3])).notes[0]
    with pytest.raises(InputError, match="scaling that cannot be applied"):
        read_table(write("a.tdms", data.replace(b"Linear", b"Custom")))


def test_tdms_time_channel_wins_over_a_default_step(write):
    wave = {"wf_increment": 1.0, "wf_start_offset": 0.0}
    segment = {(g, "Time"): (np.arange(8) / 4, wave) for g in "AB"}
    segment |= {(g, "load"): (VALUES[:, n], wave) for n, g in enumerate("AB")}
    path = write("a.gz", gzip.compress(samples.tdms(segment)))
    with pytest.raises(InputError, match="--sheet 'A'"):
        read_table(path, columns=["load"])
    table = read_table(path, TableOptions(sheet="b"))
    assert (table.time.values[-1], table.numbers("load")[-1]) == (1.75, VALUES[-1, 1])


@pytest.mark.parametrize("binary", [False, True])
def test_hawc2(write, binary):
    # 40,000 steps are more than the 32,000 levels of the packed time.
    values = np.random.default_rng(1).uniform(-999, 999, (40_000 if binary else 50, 3))
    header, data = samples.hawc2(values, 0.005, binary)
    both = write("both.zip", samples.archive({"res/a.sel": header.encode(), "res/a.dat": data}))
    for path in (write("run.sel", header), write("run.dat", data), both):
        table = read_table(path)
        assert_allclose(table.time.values, 0.005 * np.arange(1, len(values) + 1), rtol=1e-12)
        found = np.column_stack([column.values for column in table.columns[1:]])
        assert_allclose(found, values, rtol=1e-5, atol=999 / 64_000 * binary)
    assert table.names[2] == "Mx coo: tower: MomentMx Mbdy:tower nodenr: 9 coo: tower top"
    assert table.column("Ae rot. power").unit == "kW"
    with pytest.raises(InputError, match=r"run\.dat is cut off after .*run\.sel describes"):
        read_table(write("run.dat", data[:-60]))
    with pytest.raises(InputError, match="holds more than"):
        read_table(write("run.dat", data + data))
    with pytest.raises(InputError, match=r"lone\.dat with their values is not beside it"):
        read_table(write("lone.sel", header))
    if binary:
        with pytest.raises(InputError, match=r"put its \.sel file beside it"):
            read_table(write("orphan.dat", data))


@pytest.mark.parametrize("form", [None, "R*4", "R*8", "I*4"])
def test_bladed(write, form):
    values = np.arange(-1010.0, -990).reshape(5, 2, 2)  # -999 is a moment like any other.
    header, data = samples.bladed(values, form)
    for path in (write("new.%41", header), write("new.$41", data)):
        table = read_table(path)
        assert [(column.name, column.unit) for column in table.columns[::2]] == [
            ("Time", "s"),
            ("Tower Fx at -15 m", "N"),
            ("Tower Fx at 20.2 m", "N"),
        ]
        assert_array_equal(table.numbers("MXT at 20.2 m"), values[:, 1, 0])
        assert_array_equal(table.numbers("Tower Fx at 20.2 m"), values[:, 1, 1])
        assert_allclose(table.time.values, 10 + 0.05 * np.arange(5), rtol=1e-14)
    with pytest.raises(InputError, match="cut off after 10 values of the 5 rows of 4"):
        read_table(write("new.$41", data[: len(data) // 2]))
    with pytest.raises(InputError, match=r"without its header lone\.%41"):
        read_table(write("lone.$41", data))


def test_a_word_among_a_solvers_numbers_is_named(write):
    header, data = samples.bladed(np.ones((5, 2, 2)), None)
    write("run.%41", header)
    words = data.replace(b"1.0000000E+00", b"NaN", 1).replace(b"1.0000000E+00", b"2.0-100", 1)
    table = read_table(write("run.$41", words))
    assert_array_equal([column.values[0] for column in table.columns[1:3]], [np.nan, 2e-100])
    with pytest.raises(InputError, match="line 10: 'x' is not a number"):
        read_table(write("run.$41", data[:-14] + b"x\n"))


@pytest.mark.parametrize("level", [1, 5, 8])
def test_bzip2_of_any_level(write, level):
    assert read_table(write("a", bz2.compress(b"a,b\n1,2\n", level))).numbers("b") == [2]
    assert read_table(write("a", "BZh1,b\n1,2\n")).numbers("b") == [2]


def test_ndbc_ocean_codes(write):
    text = (
        "#YY  MM DD hh mm DEPTH  OTMP  COND   SAL   O2% O2PPM CLCON TURB    PH    EH\n"
        "#yr  mo dy hr mn     m  degC mS/cm   psu     %   ppm  ug/l  FTU     -    mv\n"
        "2019 08 01 00 00   1.0 12.30 99.00 99.00  97.5 99.00 99.00    7 99.00 99.00\n"
        "2019 08 01 01 00   1.0 99.00 45.10 31.20  99.0  8.30  2.10   99  7.90 99.00\n"
    )
    missing = {column.name: column.missing for column in read_table(write("a", text)).columns[5:]}
    # An oxygen saturation of 99% is real beside 97.5%.
    assert missing == dict.fromkeys(missing, 1) | {"DEPTH": 0, "O2%": 0, "EH": 2}


@pytest.mark.parametrize("date_1904", [False, True])
def test_workbook_durations(tmp_path, date_1904):
    columns = {
        "Day": ("yyyy-mm-dd", None),
        "Time": ("[h]:mm", [6, 12, 24]),
        "Repair": ("[h]:mm:ss", [0.5, 2, 12]),
        "Waiting (h)": ("[h]:mm", [1.5, 36, 2000]),
        "Downtime days": ("d hh:mm", [12, 36, 48]),
    }
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"date_1904": date_1904}) as book:
        sheet = book.add_worksheet()
        for n, (name, (form, hours)) in enumerate(columns.items()):
            values = [datetime(2024, 2, 13)] * 3 if hours is None else np.array(hours) / 24
            sheet.write(0, n, name)
            sheet.write_column(1, n, values, book.add_format({"num_format": form}))
    table = read_table(tmp_path / "a.xlsx")
    assert [(column.unit, column.values.tolist()) for column in table.columns[2:]] == [
        ("s", [1800, 7200, 43_200]),
        ("h", [1.5, 36, 2000]),
        ("d", [0.5, 1.5, 2]),
    ]
    assert [table.time.label(n) for n in (0, 2)] == ["2024-02-13T06:00:00", "2024-02-14T00:00:00"]
