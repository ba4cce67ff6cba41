from datetime import datetime, timedelta

import numpy as np
import pytest

from jaxowt import InputError
from jaxowt.files import TableOptions, read_table

MOMENTS = [datetime(2024, 2, 3, 23, 40) + timedelta(minutes=10 * n) for n in range(4)]


@pytest.fixture
def read(tmp_path):
    def run(header, stamps, **options):
        path = tmp_path / "data.csv"
        path.write_text(f"{header};x\n" + "".join(f"{stamp};1.5\n" for stamp in stamps), "utf-8")
        return read_table(path, TableOptions(**options))

    return run


@pytest.mark.parametrize(
    ("header", "form"),
    [
        *(
            ("when", form)
            for form in [
                *("%Y-%m-%dT%H:%M:%S.%f", "%Y/%m/%d %H:%M", "%Y%m%dT%H%M%S", "%Y%m%d %H:%M"),
                *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %H:%M", "%y-%m-%d %H:%M"),
                *("%d.%m.%Y, %H:%M", "%d.%m.%y %H.%M", "%d %m %Y %H:%M", "%d-%b-%Y %H:%M:%S"),
                *("%b %d, %Y %I:%M %p", "%a, %d %B %Y %H:%M", "%Y-%m-%d_%H-%M-%S", "%d%b%y:%H:%M"),
                *("%Y年%m月%d日 %H:%M", "%Y-%m-%d %H:%M:%S,000"),
            ]
        ),
        ("Date;Time", "%d/%m/%Y;%H:%M"),
        ("Time;Date", "%I:%M %p;%Y-%m-%d"),
        ("Year;Month;Day;Hour;Minute", "%Y;%m;%d;%H;%M"),
        ("year;doy;hour;min", "%Y;%j;%H;%M"),
        ("MESS_DATUM", "%Y%m%d%H%M"),
        ("Date;Time", "%Y%m%d;%H:%M"),
    ],
)
def test_spellings(read, header, form):
    table = read(header, [moment.strftime(form) for moment in MOMENTS])
    assert table.time.values.tolist() == MOMENTS


@pytest.mark.parametrize(
    ("header", "origin", "unit"),
    [
        ("timestamp", datetime(1970, 1, 1), timedelta(seconds=1)),
        ("time", datetime(1970, 1, 1), timedelta(milliseconds=1)),
        ("Date", datetime(1899, 12, 30), timedelta(days=1)),
    ],
)
def test_dates_as_numbers_are_read_with_a_note(read, header, origin, unit):
    table = read(header, [f"{(moment - origin) / unit:.8f}" for moment in MOMENTS])
    assert table.time.values.tolist() == MOMENTS
    assert "were read as" in table.notes[0]


@pytest.mark.parametrize(
    ("header", "stamps", "seconds"),
    [
        ("Time (ms)", [5, 15], 0.01),
        ("time_min", [0, 2], 120),
        ("t", [0, 0.5], 0.5),
        ("clock", ["23:59:59.5", "00:00:00.5"], 1),
        ("when", ["2024-01-31 23:00", "2024-01-31 24:00"], 3600),
        ("when", ["2024-03-31T01:50+01:00", "2024-03-31T03:00+0200"], 600),
        ("when", ["2024-03-31 01:50 CET", "2024-03-31 01:00Z"], 600),
    ],
)
def test_steps(read, header, stamps, seconds):
    assert read(header, stamps).time.seconds()[1] == pytest.approx(seconds)


def test_each_end_keeps_its_offset(read):
    time = read("when", ["2024-03-10T01:50-05:00", "2024-03-10T03:00-04:00"]).time
    assert [time.label(0), time.label(1)] == [
        "2024-03-10T01:50:00-05:00",
        "2024-03-10T03:00:00-04:00",
    ]
    assert time.values[0] == np.datetime64("2024-03-10T06:50")


@pytest.mark.parametrize("header", ["T", "T (s)", "Repair time (h)", "Time (m/s)", "mm"])
def test_other_numbers_are_not_times(read, header):
    assert read(header, [1, 2, 3]).time is None


@pytest.mark.parametrize(
    "stamps",
    [
        ["01/02/2024 10:00", "01/02/2024 10:10"],
        ["01/02/2024", "01/03/2024", "01/04/2024"],  # Days in January, or firsts of months.
        ["01/02/2024 10:00", "01/02/2024 11:00", "03/02/2024 10:00"],
    ],
)
def test_an_open_order_is_refused_until_a_flag_settles_it(read, stamps):
    with pytest.raises(InputError, match=r"line 2: .* --day-first or --month-first"):
        read("when", stamps)
    assert read("when", stamps, date_order="day-first").time.label(0).startswith("2024-02-01")
    assert read("when", stamps, date_order="month-first").time.label(0).startswith("2024-01-02")


def test_monthly_rows_show_their_order_at_new_year(read):
    stamps = [f"{month}/1/{year}" for year in (2022, 2023) for month in range(1, 13)]
    assert read("when", stamps).time.label(1) == "2022-02-01T00:00:00"


@pytest.mark.parametrize(
    ("stamps", "options", "message"),
    [
        (["13/01/2024", "14/01/2024", "01/15/2024"], {}, "line 4: .* cannot be day-first"),
        (["13/01/2024"], {"date_order": "month-first"}, "line 2: .* cannot be month-first"),
        (["2024-01-01 00:00Z", "2024-01-01 01:00"], {}, "line 3: .* with and without"),
        (["2024-01-01 00:00", "2024-01-01 25:00"], {}, "line 3: .* not a valid time"),
        (["a", "b"], {"time_column": "when"}, "holds no dates"),
    ],
)
def test_bad_times(read, stamps, options, message):
    with pytest.raises(InputError, match=message):
        read("when", stamps, **options)
    assert read("when", stamps, time_column="none").time is None
