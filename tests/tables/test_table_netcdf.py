"""NetCDF weather, in the layouts of ERA5 and Copernicus."""

import sys

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from experiments._table_samples import archive, era5, netcdf
from jaxowt import InputError
from jaxowt.files import TableOptions, read_table

FIELD = np.arange(36.0).reshape(4, 3, 3)
LATITUDES, LONGITUDES = [54.5, 54.25, 54], [359.5, 359.75, 0]
HOURS = ("time", np.arange(4, dtype="i4"), {"units": "hours since 2024-02-13 01:00 +01:00"})


@pytest.fixture
def read(tmp_path):
    def read(data, *where):
        (tmp_path / "weather.nc").write_bytes(data)
        return read_table(tmp_path / "weather.nc", TableOptions(where=where))

    return read


def test_a_grid_asks_for_a_point_and_gives_the_nearest(read):
    data = era5({"u10": FIELD}, LATITUDES, LONGITUDES)
    with pytest.raises(InputError, match=r"9 series .*--where latitude=54\.25 --where longitude="):
        read(data)
    table = read(data, "lat=54.05", "longitude=-0.3")
    assert [(c.name, c.unit) for c in table.columns] == [("valid_time", None), ("u10", "m s**-1")]
    assert_array_equal(table.numbers("u10"), FIELD[:, 2, 1])
    assert table.time.label(3) == "2024-02-13T03:00:00+00:00"
    assert table.notes == ("Read the point at latitude 54, longitude 359.75.",)
    with pytest.raises(InputError, match=r"no point near latitude 45\. It has latitude 54, 54\.25"):
        read(data, "latitude=45", "longitude=0")


def test_a_download_joins_its_grids_and_its_periods(read):
    waves = FIELD[:3, ::2, ::2].copy()
    waves[:, 0] = np.nan
    files = {
        "data_stream-oper_stepType-instant.nc": era5({"u10": FIELD}, LATITUDES, LONGITUDES),
        "data_stream-wave_stepType-instant.nc": era5({"swh": waves}, [54.5, 54], [359.5, 0]),
        "provenance.json": b"{}",
    }
    table = read(archive(files), "latitude=54.2", "longitude=0")
    assert_array_equal(table.numbers("u10"), FIELD[:, 1, 2])
    assert_array_equal(table.numbers("swh"), [*FIELD[:3, 2, 2], np.nan])
    assert "may count as land" in read(archive(files), "latitude=54.5", "longitude=0").notes[-1]

    def period(first, values):
        return netcdf(
            {"time": ("time", first + np.arange(2), HOURS[2]), "hs": ("time", values, {})}
        )

    table = read(archive({"a.nc": period(2, [3, 4]), "b.nc": period(0, [1, 2])}))
    assert table.numbers("hs").tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="different values of 'hs' for one time"):
        read(archive({"a.nc": period(1, [3, 4]), "b.nc": period(0, [1, 2])}))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_packed_values_with_preliminary_months(read, form):
    packed = np.array([[100, -32767], [-200, -32767], [-32767, -32767], [-32767, 300]], "i2")
    packing = {"scale_factor": 0.001, "add_offset": 2.0, "_FillValue": -32767, "units": "m"}
    since = {"units": "hours since 1900-01-01 00:00:00.0", "calendar": "gregorian"}
    variables = {
        "latitude": ("latitude", np.float32([54]), {}),
        "expver": ("expver", np.int32([1, 5]), {}),
        "time": ("time", np.arange(1_087_992, 1_087_996, dtype="i4"), since),
        "swh": ("time expver latitude", packed[..., None], packing),
    }
    table = read(data := netcdf(variables, form))
    assert_allclose(table.numbers("swh"), [2.1, 1.8, np.nan, 2.3], rtol=1e-15)
    with netCDF4.Dataset("own", memory=data) as own:
        assert_array_equal(table.numbers("swh"), own["swh"][:].max(axis=(1, 2)).filled(np.nan))
        dates = netCDF4.num2date(own["time"][:], **since, only_use_cftime_datetimes=False)
    assert table.time.values.tolist() == dates.tolist()
    with pytest.raises(InputError, match="damaged or cut off"):
        read(data[:-8])


def test_stations_and_heights(read):
    sparse = np.where([False, True, False], FIELD, np.nan)
    data = netcdf(
        {
            "time": HOURS,
            "name": ("station", ["A", "B", "C"], {}),
            "y": ("station", [54.0, 55, 56], {"standard_name": "latitude"}),
            "x": ("station", [6.0, 7, 6], {"standard_name": "longitude"}),
            "height": ("height", [10, 50, 100], {"units": "m"}),
            "wind": ("time station height", FIELD, {}),
            "hs": ("time station height", sparse, {}),
        }
    )
    table = read(data, "name=B")
    assert table.names == ("time", "wind at 10 m", "wind at 50 m", "wind at 100 m", "hs")
    assert_array_equal(table.numbers("hs"), FIELD[:, 1, 1])
    assert table.time.label(0) == "2024-02-13T00:00:00+00:00"
    table = read(data, "lat=55.9", "lon=6.1", "height=100")
    assert_array_equal(table.numbers("wind"), FIELD[:, 2, 2])


def test_a_forecast_is_timed_by_its_valid_time(read):
    variables = {
        "time": ("", 0, HOURS[2] | {"standard_name": "forecast_reference_time"}),
        "valid_time": ("step", np.arange(4) / 24 + 0.25, {"units": "days since 2024-02-13"}),
        "swh": ("number step", FIELD[:, 0].T, {}),
    }
    with pytest.raises(InputError, match="--where number=2"):
        read(netcdf(variables))
    table = read(netcdf(variables), "number=3", "swh=11")
    assert (table.rows, table.time.label(0)) == (1, "2024-02-13T07:00:00+00:00")


def test_refusals(read, monkeypatch):
    with pytest.raises(InputError, match="no time coordinate"):
        read(netcdf({"depth": ("x", [1.0], {})}))
    data = netcdf({"time": (*HOURS[:2], HOURS[2] | {"calendar": "360_day"})})
    with pytest.raises(InputError, match="calendar '360_day'"):
        read(data)
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match=r'extra `netcdf`.*pip install "\.\[netcdf\]"'):
        read(data)
