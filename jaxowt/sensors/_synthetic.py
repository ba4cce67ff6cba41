"""A synthetic offshore fleet, for examples and tests. No measurement went into it.

The wind is Weibull with the thesis' site parameters. The turbine is of the 5 MW class. Its stress
combines thrust fluctuations and waves, which a parked rotor does not damp. The constants are
plausible rather than calibrated.
"""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, PRNGKeyArray
from scipy import signal, special

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.sensors.training._variational import host_random

ROWS_A_DAY = 144
CYCLES = 600
"""The cycles of the equivalent stress range in each ten minutes. Its exponent is 3."""
_CUT_IN, _RATED, _CUT_OUT = 3.0, 11.4, 25.0  # m/s
_TOWER_FREQUENCY = 0.30  # Hz


class SyntheticFleet(NamedTuple):
    """Ten-minute rows, one turbine after another.

    Attributes:
        time: Of each row, as datetime64, from the start of 2024.
        turbine: The name of each row's turbine.
        scada: `wind_speed` and `wind_std` (m/s), `wind_direction` (degrees), `power` (kW),
            `wave_height` (m), `wave_period` (s) and `acceleration` (m/s²).
        stress: The damage-equivalent stress range in MPa, for m = 3 and 600 cycles a row.
        true_mean: The mean of the lognormal distribution that `stress` was drawn from, in MPa.
        true_std: Its standard deviation, in MPa.
    """

    time: np.ndarray
    turbine: np.ndarray
    scada: dict[str, np.ndarray]
    stress: Float[np.ndarray, " rows"]
    true_mean: Float[np.ndarray, " rows"]
    true_std: Float[np.ndarray, " rows"]


def _drift(random: np.random.Generator, rows: int, hours: float) -> np.ndarray:
    """A stationary standard normal series with this correlation time."""
    memory = math.exp(-1 / (6 * hours))
    shocks = random.standard_normal(rows) * math.sqrt(1 - memory**2)
    shocks[0] = random.standard_normal()
    return np.asarray(signal.lfilter([1], [1, -memory], shocks))


def _weather(random: np.random.Generator, rows: int) -> tuple[np.ndarray, ...]:
    winter = 0.35 * np.cos(2 * np.pi * np.arange(rows) / (365 * ROWS_A_DAY))
    storm = 0.85 * _drift(random, rows, 14) + 0.47 * _drift(random, rows, 2) + winter
    wind = 10.49 * (-special.log_ndtr(-storm)) ** (1 / 2.08)
    east, north = _drift(random, rows, 20) - 0.5, _drift(random, rows, 20) - 0.4
    direction = np.degrees(np.arctan2(east, north)) % 360
    lagged = signal.lfilter([0.06], [1, -0.94], wind - wind[0]) + wind[0]  # The sea takes hours.
    height = (0.35 + 0.032 * lagged**1.55) * np.exp(0.2 * _drift(random, rows, 10))
    period = (3.4 + 2.2 * np.sqrt(height)) * np.exp(0.09 * _drift(random, rows, 8))
    return wind, direction, height, period


def _turbine(
    random: np.random.Generator, weather: tuple[np.ndarray, ...], index: int, noise: float
) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray, np.ndarray]:
    free, direction, height, period = weather
    rows = len(free)
    # Rows of four. The first of each meets the prevailing wind; the last has a softer foundation.
    depth, frequency = index % 4, _TOWER_FREQUENCY * (0.8 if index % 4 == 3 else 1.0)
    wake = min(depth, 2) / 2 * np.exp(-(((direction - 230) / 25) ** 2))
    wind = free * (1 - 0.15 * wake) * np.exp(0.02 * random.standard_normal(rows))
    gusts = (0.25 + 0.065 * wind) * (1 + 0.5 * wake) * np.exp(0.2 * _drift(random, rows, 0.5))
    running = (wind > _CUT_IN) & (wind < _CUT_OUT) & (_drift(random, rows, 3) < 1.8)
    load = np.minimum(wind / _RATED, 1)
    # Thrust follows gusts most steeply at rated wind, where the blades begin to pitch.
    slope = np.where(running, load * (0.7 + 0.5 * np.exp(-(((wind - _RATED) / 3) ** 2))), wind / 60)
    amplification = 1 / np.hypot(1 - (period * frequency) ** -2, 0.25)
    waves = height * amplification * (7 / period) * np.where(running, 1, 1.6)
    facing = 0.8 + 0.2 * np.cos(np.radians(2 * (direction - 230)))  # The weld's place on the pile.
    mean = 1.0 + facing * np.hypot(13 * slope * gusts, 4.2 * waves)
    std = mean * noise
    log_std = math.sqrt(math.log1p(noise**2))
    stress = mean * np.exp(log_std * random.standard_normal(rows) - log_std**2 / 2)
    sway = 0.002 * np.hypot(9 * slope * gusts, 4.2 * waves) * (_TOWER_FREQUENCY / frequency) ** 2
    scada = {
        "wind_speed": wind,
        "wind_std": gusts,
        "wind_direction": direction,
        "power": 5000 * load**3 * running,
        "wave_height": height,
        "wave_period": period,
        "acceleration": sway * np.exp(0.05 * random.standard_normal(rows)),
    }
    return scada, stress, mean, std


def synthetic_fleet(
    key: PRNGKeyArray, *, turbines: int = 4, days: int = 30, noise: float = 0.08
) -> SyntheticFleet:
    """SCADA and stress of turbines `T01`, `T02`, ... under one weather. Nothing was measured.

    `T01` stands in free wind, the next two in its wake, and `T04` also on a softer foundation.
    The pattern repeats.

    Args:
        key: The source of randomness. The same key gives the same result.
        turbines: The number of turbines.
        days: The length of the record. A day has 144 rows.
        noise: The CoV of the stress that the inputs cannot explain, from 0 to 1.

    Returns:
        `turbines * days * 144` rows.

    Raises:
        InputError: If a count is below 1, or `noise` is outside its range.

    Example:
        >>> import jax
        >>> from jaxowt.sensors import synthetic_fleet
        >>> synthetic_fleet(jax.random.key(0), turbines=2, days=1).stress.shape
        (288,)
    """
    if turbines < 1 or days < 1 or not 0 <= noise <= 1:
        raise InputError("Give at least one turbine and one day, and a noise between 0 and 1.")
    rows = days * ROWS_A_DAY
    streams = host_random(key).spawn(turbines + 1)
    weather = _weather(streams[0], rows)
    scada, *loads = zip(
        *(_turbine(streams[index + 1], weather, index, noise) for index in range(turbines)),
        strict=True,
    )
    time = np.datetime64("2024-01-01", "us") + np.arange(rows) * np.timedelta64(10, "m")
    return SyntheticFleet(
        np.tile(time, turbines),
        np.repeat([f"T{index + 1:02}" for index in range(turbines)], rows),
        {name: np.concatenate([each[name] for each in scada]) for name in scada[0]},
        *map(np.concatenate, loads),
    )


def synthetic_histograms(
    key: PRNGKeyArray, stress: Float[np.ndarray, " rows"], edges: Float[np.ndarray, " edges"]
) -> Float[np.ndarray, "rows bins"]:
    """Histograms of about 600 Rayleigh ranges a row, to try `train_histogram_sensor` on.

    Args:
        key: The source of randomness. The same key gives the same result.
        stress: The damage-equivalent range of each row for m = 3, in MPa.
        edges: The `bins + 1` rising edges of the histogram, in MPa.

    Returns:
        `(rows, bins)` cycles, each with Poisson scatter.

    Raises:
        InputError: If the shapes do not fit.
    """
    check_shapes(
        stress=(stress, "rows"), edges=(edges, "rows edges" if np.ndim(edges) > 1 else "edges")
    )
    scale = stress[:, None] / special.gamma(2.5) ** (1 / 3)
    shares = -np.diff(np.exp(-((edges / scale) ** 2)), axis=1)
    return host_random(key).poisson(CYCLES * shares).astype(float)
