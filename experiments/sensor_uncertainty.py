"""Whether a sensor knows what it does not know: unseen winds, longer records, histograms."""

import jax
import numpy as np

from experiments import Row, end_of_set_up
from experiments.sensor_accuracy import hiperwind, take
from jaxowt import sensors

_SYNTHETIC = "synthetic fleet"


def unseen_winds() -> list[Row]:
    """HIPERWIND without its top fifth of wind speeds. Ordinary rows are the other test rows."""
    inputs, y = hiperwind()
    stormy = inputs["U[m/s]"] > np.quantile(inputs["U[m/s]"], 0.8)
    early = np.arange(len(y)) < 4000
    train = early & ~stormy
    sensor = sensors.train_sensor(jax.random.key(0), take(inputs, train), y[train]).sensor
    inside, outside = (
        sensors.score_sensor(sensor, take(inputs, rows), y[rows])
        for rows in (~early & ~stormy, stormy)
    )
    return [
        Row(
            "Epistemic std, unseen over seen",
            outside.epistemic_std / inside.epistemic_std,
            None,
            "",
        ),
        Row("Unseen winds flagged", outside.out_of_domain, None, ""),
        Row("Ordinary rows flagged", inside.out_of_domain, None, ""),
        Row("Unseen winds inside the 90% interval", outside.coverage_90, 0.9, ""),
    ]


def longer_records(periods: tuple[int, ...]) -> list[Row]:
    fleet = sensors.synthetic_fleet(jax.random.key(0), turbines=1, days=max(periods) * 4 // 3)
    end_of_set_up()
    scores = sensors.compare_periods(
        jax.random.key(0), fleet.scada, fleet.stress, fleet.time, periods, log=True
    )
    noise = float(fleet.true_std[-scores[periods[0]].rows :].mean())
    return [
        Row(f"{name} std after {days} days", value, reference, "MPa", note=_SYNTHETIC)
        for days, each in scores.items()
        for name, value, reference in (
            ("Epistemic", each.epistemic_std, None),
            ("Aleatory", each.aleatory_std, noise),
        )
    ]


def histograms() -> list[Row]:
    """Chapter 4's network on 30 days, against the constant mean histogram on the next 10."""
    key, edges = jax.random.key(0), np.concatenate([[0], np.linspace(0.5, 50, 49), [np.inf]])
    fleet = sensors.synthetic_fleet(key, turbines=1, days=40)
    counts = sensors.synthetic_histograms(key, fleet.stress, edges)
    train, test = slice(30 * 144), slice(30 * 144, None)
    sensor = sensors.train_histogram_sensor(key, take(fleet.scada, train), counts[train], edges)
    predicted = sensor.predict(take(fleet.scada, test))
    shares = counts / counts.sum(1, keepdims=True)
    error, plain = (
        np.abs(each - shares[test]).mean()
        for each in (predicted.probability, shares[train].mean(0))
    )
    cubes = (edges[:-1] + 0.5) ** 3
    ours, counted, known = predicted.counts @ cubes, counts[test] @ cubes, ~predicted.out_of_domain
    damage, within = ours.sum() / counted.sum(), ours[known].sum() / counted[known].sum()
    return [
        Row(
            "Histogram MAE (Eq 4.6)", error, plain, "", note=f"{_SYNTHETIC}; reference: a constant"
        ),
        Row("Histogram damage, predicted over counted", damage, 1.0, "", note=_SYNTHETIC),
        Row("The same on rows in the domain", within, 1.0, "", note=_SYNTHETIC),
    ]


def run(quick: bool) -> list[Row]:
    if quick:
        return longer_records((3, 30))
    return unseen_winds() + longer_records((3, 10, 30, 90)) + histograms()
