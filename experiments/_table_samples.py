"""Small files of gauges, solvers and weather services, laid out as their programs write them."""

import tempfile
from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np


def archive(files: Mapping[str, bytes]) -> bytes:
    with ZipFile(data := BytesIO(), "w") as packed:
        for name, content in files.items():
            packed.writestr(ZipInfo(name), content, ZIP_DEFLATED)
    return data.getvalue()


def labview(
    segments: Sequence[np.ndarray], x_columns: str = "One", seconds: Sequence[float] = (0,)
) -> str:
    """Two channels every 0.5 s. Each segment starts its X anew, and is dated by its `seconds`."""
    gap = "\t" * (2 if x_columns == "Multi" else 1)
    text = (
        "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\n"
        f"Decimal_Separator\t.\nMulti_Headings\tYes\nX_Columns\t{x_columns}\nTime_Pref\tAbsolute\n"
        "Date\t2024/02/13\nTime\t09:00:00.5\n***End_of_Header***\t\n"
    )
    for values, second in zip(segments, seconds, strict=True):
        tags = {"Samples": len(values), "Date": "2024/02/13", "Time": f"10:00:{second:022.19f}"}
        tags |= {"X_Dimension": "Time", "X0": "0.0000000000000000E+0", "Delta_X": "0.500000"}
        text += f"\t\nChannels\t2\t\nY_Unit_Label\tkN{gap}g\t\n"
        text += "".join(f"{tag}\t{value}{gap}{value}\t\n" for tag, value in tags.items())
        second_x = "X_Value\t" * (x_columns == "Multi")
        text += f"***End_of_Header***\t\t\t\nX_Value\tload\t{second_x}sway\tComment\n"
        for n, (load, sway) in enumerate(values):
            x = "" if x_columns == "No" else f"{n / 2:.6f}"
            text += "\t".join([x, f"{load:.6f}", *[x] * bool(second_x), f"{sway:.6f}\n"])
    return text


def catman(channels: Mapping[str, tuple[str, float, np.ndarray]]) -> str:
    """Each channel has a unit, a step in ms and its values, which are written with two decimals."""
    units, steps, values = zip(*channels.values(), strict=True)
    rows = max(map(len, values))
    settings = [
        [*channels],
        units,
        ["T0 =13.02.2024 10:00:00"] * len(units),
        [f"dt ={step:g} ms" for step in steps],
        ["0"] * len(units),
        ["Filter: Bessel"] * len(units),
    ]
    lines = ["HBM_CATMAN_DATAFILE_40", "", "13.02.2024", "10:06", f"CHANNELS: {len(units)}"]
    lines += ["SEPARATOR: 9", f"MAXLINES: {rows}   ", "", *map("\t".join, settings), ""]
    for n in range(rows):
        cells = (f"{each[n]:.2f}\t" if n < len(each) else "\t" for each in values)
        lines.append("".join(cells).replace(".", ","))
    return "\n".join([*lines, ""])


def hawc2(values: np.ndarray, step: float, binary: bool) -> tuple[str, bytes]:
    """The `.sel` and `.dat` files for a time and up to three channels."""
    channels = [
        ("Time", "s", "Time"),
        ("Mx coo: tower", "kNm", "MomentMx Mbdy:tower nodenr:   1 coo: tower  base"),
        ("Mx coo: tower", "kNm", "MomentMx Mbdy:tower nodenr:   9 coo: tower  top"),
        ("Ae rot. power", "kW", "Aero rotor power"),
    ][: 1 + values.shape[1]]
    table = np.column_stack([step * np.arange(1, len(values) + 1), values])
    rule, form = "_" * 120, "BINARY" if binary else "ASCII"
    lines = [rule, "  Version ID : HAWC2MB 12.8", " " * 60 + "Time : 10:02:19"]
    lines += [" " * 60 + "Date : 13:02.2024", rule, "  Result file : ./res/run.dat", rule]
    lines += ["   Scans    Channels    Time [sec]      Format"]
    lines += [f"{len(table):11}{len(channels):7}{step * len(table):15.3f}       {form}", ""]
    lines += ["  Channel   Variable Description", ""]
    lines += [f"{n:6}      {a:31}{b:11}{c}" for n, (a, b, c) in enumerate(channels, 1)] + [rule]
    if not binary:
        np.savetxt(text := BytesIO(), table, "%13.5E", "")
        return "\n".join([*lines, ""]), text.getvalue()
    scales = np.abs(table).max(axis=0) / 32_000
    lines += ["Scale factors:", *(f"{scale:13.5E}" for scale in scales), ""]
    return "\n".join(lines), np.round(table / scales).T.astype("<i2").tobytes()


def bladed(values: np.ndarray, form: str | None) -> tuple[str, bytes]:
    """The header and the values by time, two stations and two variables. None is for text."""
    header = (
        f"FILE\trun.$41\nACCESS\t{'D' if form else 'S'}\nFORM\tF\nFORMAT\t{form or 'R*4'}\n"
        f"CONTENT\t'POWPROD'\nNDIMENS\t3\nDIMENS\t2\t2\t{len(values)}\nGENLAB\t'Tower loads'\n"
        "VARIAB\tMXT \n'Tower Fx'\nVARUNIT\tFL F\nAXISLAB\t'Tower station height'\nAXIUNIT\t L\n"
        "AXIMETH\t3\nAXIVAL\t-15.000 20.2000008\nAXISLAB\t'Time'\nAXIUNIT\tT\nAXIMETH\t2\n"
        "MIN \t1.0000000E+001\nSTEP\t5.0000001E-002\nNVARS\t0\nULOADS   4.27E+006   5.68E+006\n"
    )
    if form:
        return header, values.astype(f"<{'f' if form[0] == 'R' else 'i'}{form[2]}").tobytes()
    np.savetxt(text := BytesIO(), values.reshape(-1, 2), "%16.7E", "")
    return header, text.getvalue()


def tdms(*segments: Mapping[tuple[str, str], tuple[np.ndarray, dict[str, Any]]]) -> bytes:
    """Each segment maps a group and a channel to its values and properties."""
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(data := BytesIO()) as writer:
        for segment in segments:
            writer.write_segment([ChannelObject(*key, *value) for key, value in segment.items()])
    return data.getvalue()


def netcdf(
    variables: Mapping[str, tuple[str, Any, dict[str, Any]]], form: str = "NETCDF4"
) -> bytes:
    """Each variable has its dimensions, its values as they are stored, and its attributes."""
    import netCDF4

    with tempfile.TemporaryDirectory() as folder:
        path, kind = Path(folder, "sample.nc"), {"format": form}
        with netCDF4.Dataset(path, "w", **kind) as dataset:
            for name, (dimensions, values, attributes) in variables.items():
                values, attributes = np.asarray(values), dict(attributes)
                for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                    if dimension not in dataset.dimensions:
                        dataset.createDimension(dimension, size)
                dtype = str if values.dtype.kind == "U" else values.dtype
                fill = attributes.pop("_FillValue", None)
                variable = dataset.createVariable(name, dtype, dimensions.split(), fill_value=fill)
                variable[...] = values
                variable.setncatts(attributes)
        return path.read_bytes()


def era5(
    fields: Mapping[str, np.ndarray], latitudes: Sequence[float], longitudes: Sequence[float]
) -> bytes:
    """Hourly fields from 2024-02-13, as the Climate Data Store has delivered them since 2024."""
    hours = len(next(iter(fields.values())))
    since = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    variables: dict[str, tuple[str, Any, dict[str, Any]]] = {
        "number": ("", 0, {"standard_name": "realization", "units": "1"}),
        "valid_time": ("valid_time", 1_707_782_400 + 3600 * np.arange(hours), since),
        "latitude": ("latitude", np.array(latitudes, float), {"units": "degrees_north"}),
        "longitude": ("longitude", np.array(longitudes, float), {"units": "degrees_east"}),
        "expver": ("valid_time", ["0001"] * hours, {}),
    }
    for name, values in fields.items():
        unit = "m s**-1" if name[0] in "uv" else "m"
        attributes = {"_FillValue": np.nan, "units": unit, "standard_name": "unknown"}
        variables[name] = ("valid_time latitude longitude", values.astype("f4"), attributes)
    return netcdf(variables)
