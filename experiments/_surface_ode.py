"""Two-dimensional growth as it is usually done: one SciPy solve for each life."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from scipy.integrate import solve_ivp

from jaxowt.fatigue import SurfaceGeometry, newman_raju, weld_magnification


class LifeByLife:
    """Integrates depth and half-length over time. The geometry factors are compiled."""

    def __init__(self, crack: SurfaceGeometry, m: float) -> None:
        @jax.jit
        def rates(log_sizes: jax.Array) -> jax.Array:
            sizes = jnp.exp(log_sizes)
            x, r = jnp.minimum(sizes[0] / crack.thickness, 1.0), sizes[0] / sizes[1]
            y = jnp.stack(newman_raju(x, r))
            if crack.attachment_ratio is not None:
                below_one = crack.magnification_below_one
                y *= jnp.stack(
                    weld_magnification(x, r, crack.attachment_ratio, below_one=below_one)
                )
            y = (1 - crack.bending) * y[::2] + crack.bending * y[1::2]
            return (jnp.abs(y) * jnp.sqrt(jnp.pi * sizes[0])) ** m / sizes

        self.crack, self.rates = crack, rates

    def __call__(
        self, initial_depth: float, speed: float, years: int, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Depth and half-length at each age before breakthrough, and the age at breakthrough.

        `speed` is C·S^m times the cycles a year. The age is infinite if it is beyond `years`.
        """

        def through(_: float, log_sizes: np.ndarray) -> float:
            return log_sizes[0] - math.log(self.crack.thickness)

        through.terminal = True
        solution = solve_ivp(
            lambda _, log_sizes: speed * np.asarray(self.rates(np.clip(log_sizes, -30, 10))),
            (0, years),
            np.log([initial_depth, initial_depth / self.crack.aspect_ratio]),
            t_eval=np.arange(years + 1),
            events=through,
            rtol=tolerance,
            atol=tolerance,
        )
        depth, half_length = np.exp(solution.y)
        return depth, half_length, next(iter(solution.t_events[0]), math.inf)
