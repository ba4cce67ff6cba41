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
        ("YYYY;MM;DD;hh;mm", "%Y;%m;%d;%H;%M"),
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


SECONDS = np.arange(3590, 3711)  # They cross an hour, and two minutes.


@pytest.mark.parametrize(
    ("header", "write"),
    [
        ("Time (mm:ss)", lambda s: f"{s // 60:02}:{s % 60:02}"),
        ("elapsed [min:sec]", lambda s: f"{s // 60 + 60}:{s % 60:02}"),
        ("Time", lambda s: f"{s // 60 % 60:02}:{s % 60:02}"),
        ("Time", lambda s: f"{s // 60 % 60:02}:{s % 60:02}.5"),
        ("Time", lambda s: f"{s // 60:02}:{s % 60:02}:250"),
        ("Time (mm:ss)", lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}".removeprefix("0:")),
        ("Time", lambda s: f"{46083 + s / 86400:.9f}"),
        ("Zeit", lambda s: f"{46083 + s / 86400:.6f}".replace(".", ",")),
        ("time", lambda s: f"{740043 + s / 86400:.8f}"),
        ("Time", lambda s: f"{s / 86400:.9f}"),
        ("Time (d)", lambda s: f"{s / 86400:.9f}"),
        ("Time", lambda s: f"{s // 3600 + 9}{s // 60 % 60:02}{s % 60:02}"),
        ("Time", lambda s: 46083 + s),
        ("Time  1 - default sample rate [s]", lambda s: s),
        ("Zeit  2 - schnelle Messrate [ms]", lambda s: 1000 * s),
        ("Time in min", lambda s: s / 60),
        ("TimeMs", lambda s: 1000 * s),
        ("Seconds", lambda s: s),
        ("time (minutes since 2024-01-01 06:00)", lambda s: s / 60),
        ("Start;Elapsed time (s)", lambda s: f"2024-01-01 06:00;{s}"),
        ("Date;Time", lambda s: f"2024-01-01;{s // 3600 + 9:02}{s // 60 % 60:02}{s % 60:02}"),
    ],
)
def test_a_row_a_second_as_loggers_write_it(read, header, write):
    time = read(header, map(write, SECONDS.tolist())).time
    np.testing.assert_allclose(time.seconds(), SECONDS - SECONDS[0], atol=1e-6)


@pytest.mark.parametrize("rate", [1, 4, 10, 25, 30, 50, 60, 100, 128, 1000, 2400])
def test_seconds_since_midnight_are_no_spreadsheet_days(read, rate):
    time = read("Time", [f"{46083 + n / rate:.6f}" for n in range(50)]).time
    assert time.seconds()[-1] == pytest.approx(49 / rate, rel=1e-3)


def test_two_fields_with_no_hint_are_hours_and_minutes_with_a_note(read):
    table = read("Time", ["00:00", "00:01"])
    assert table.time.seconds()[1] == 60 and "(mm:ss)" in table.notes[0]
    assert not read("Date;Time", ["2024-01-01;00:00", "2024-01-01;00:01"]).notes


ISSUE = datetime(2026, 3, 1, 18)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date;time", "%Y-%m-%d;%H%M"),
        ("date;Time (UTC)", "%Y%m%d;%H%MZ"),
        ("date;hour", "%Y-%m-%d;%H%M"),
        ("date;time", "%Y-%m-%d;%H"),
        ("year;doy;hhmm", "%Y;%j;%H%M"),
        ("year;month;day;time", "%Y;%m;%d;%H:%M"),
        ("issued;valid", "{issue};%Y-%m-%d %H:%M"),
        ("time;step;valid_time", "{issue};{lead};%Y-%m-%d %H:%M"),
        ("forecast_reference_time;when", "{issue};%Y-%m-%d %H:%M"),
        ("Datum;prognose", "{issue};%Y-%m-%d %H:%M"),
        ("issue date;issue time;date;time", "2026-03-01;18:00;%Y-%m-%d;%H:%M"),
        ("init time;date;time", "{issue};%Y-%m-%d;%H%M"),
        ("issued;lead time (h)", "{issue};{lead}"),
        ("run date;run time;forecast_hour", "2026-03-01;1800;{lead}"),
        ("time;step_hours", "{issue};{lead}"),
    ],
)
def test_a_forecasts_valid_time(read, header, form):
    valid = {lead: ISSUE + timedelta(hours=lead) for lead in range(6, 49, 6)}
    rows = [moment.strftime(form).format(issue=ISSUE, lead=lead) for lead, moment in valid.items()]
    assert read(header, rows).time.values.tolist() == list(valid.values())


@pytest.mark.parametrize(
    ("preamble", "first"),
    [
        ("Sample rate: 4 Hz", 0.0),
        ("# dt = 250 ms", 0.0),
        ("Sampling frequency [Hz];4", 0.0),
        ("Start time: 2024-02-03 23:40:00\nInterval (s): 0,25", "2024-02-03T23:40:00"),
        ("Start time;23:40\nStart date;13.02.2024\nTime step;0.25;s", "2024-02-13T23:40:00"),
        ("# start=2024-02-03T23:40+01:00 fs=4", "2024-02-03T23:40:00+01:00"),
        ("Start: 01/02/2024 10:00\nSample rate: 4 Hz", 0.0),
    ],
)
def test_a_start_and_a_step_above_the_data(read, preamble, first):
    table = read(f"{preamble}\n\nload", range(9))
    assert (table.time.label(0), table.time.seconds()[-1]) == (first, 2)
    assert any("a row every 0.25 s" in note for note in table.notes)


@pytest.mark.parametrize("preamble", ["Load step: 4", "Interval: 4", "fs = 4 Hz\ndt = 1 s"])
def test_an_unclear_step_is_not_used(read, preamble):
    assert read(f"{preamble}\n\nload", range(9)).time is None


def test_each_sample_rate_has_its_own_times(read, tmp_path):
    table = read("Time 1 - slow [s];a;Time 2 - fast [s]", [f"{n};1;{n / 10}" for n in range(9)])
    assert "--time-column" in table.notes[0]
    with pytest.raises(InputError, match="differ"):
        read_table(tmp_path / "data.csv", columns=["x"])
    fast = read_table(tmp_path / "data.csv", TableOptions(time_column="Time 2 - fast"))
    assert fast.time.seconds()[1] == 0.1
