"""The histograms, SCADA and sensors that a hotspot's measurements name."""

from collections.abc import Sequence
from pathlib import Path

from jaxowt._errors import InputError
from jaxowt.study.schema._section import KeyProblem
from jaxowt.study.schema.joint._measurements import LAYOUT_KEYS, MeasuredFiles, Measurement
from jaxowt.tables import TableOptions
from jaxowt.tables._advice import with_study_keys
from jaxowt.tables.quantities._histogram import Histogram, read_histograms


def _histogram(spec: Measurement, paths: Sequence[Path], sensor: Path | None) -> Histogram:
    layout = {key: getattr(spec, key) for key in LAYOUT_KEYS}
    if spec.m is None and sensor is None:
        options = TableOptions(time_column="none", keep_codes=True, **layout)
        return read_histograms(paths, options, spec.channel, spec.mpa_per_unit)

    from jaxowt.study.records._predicted_stress import read_predictions  # Flax is slow to import.

    options = TableOptions(where=spec.where or (), date_order=spec.date_order, **layout)
    return read_predictions(
        paths, options, sensor, spec.channel, spec.m, spec.neq, spec.mpa_per_unit, spec.duration
    )


def load_measurement(spec: Measurement, folder: Path) -> Measurement:
    """The measurement with what its files hold. Raises a `KeyProblem` below it."""
    if not spec.unread:
        return spec
    paths = tuple(folder / name for name in spec.file or ())
    sensor = None if spec.sensor is None else folder / spec.sensor
    of_rows = spec.m is not None or sensor is not None
    keys = (*LAYOUT_KEYS, "where", "date_order") if of_rows else LAYOUT_KEYS
    try:
        histogram = _histogram(spec, paths, sensor)
    except InputError as error:
        raise KeyProblem("file", with_study_keys(str(error), keys, "this measurement")) from None
    notes = tuple(with_study_keys(note, keys, "its measurement") for note in histogram.notes)
    histogram = histogram._replace(notes=notes)
    if spec.duration is None and histogram.years is None:
        lack = "dates" if of_rows else "duration_s"
        raise KeyProblem(
            "duration", f"missing, and {paths[0]} has no {lack}. Give the years it covers."
        )
    if spec.fit == "likelihood" and histogram.m is not None:
        raise KeyProblem("fit", f'{paths[0]} holds equivalent ranges. Give "damage".')
    loaded = MeasuredFiles(histogram, (*paths, sensor) if sensor else paths)
    return spec.model_copy(update={"loaded": loaded})


def check_named_once(measurements: Sequence[Measurement]) -> None:
    """Raise a `KeyProblem` below `measurements` if a file or a sensor would count twice."""
    seen = set()
    for index, measurement in enumerate(measurements):
        for path in measurement.paths:
            if (record := (path.resolve(), measurement.channel)) in seen:
                if measurement.sensor and path == measurement.paths[-1]:
                    raise KeyProblem(
                        (index, "sensor"),
                        f"{path} is named twice, so its error would average away. List all its "
                        "SCADA files in one measurement.",
                    )
                key = (index, "file")
                raise KeyProblem(key, f"{path} is named twice, and would count twice. Remove one.")
            seen.add(record)
