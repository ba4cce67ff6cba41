"""Speed and accuracy of two-dimensional crack growth against SciPy's solve_ivp, life by life."""

import math
from collections.abc import Callable

import jax
import numpy as np

from experiments import Row, clock, end_of_set_up
from experiments._surface_ode import LifeByLife
from jaxowt.fatigue import SurfaceGeometry, surface_model

# Hlaing's joint, magnified at every depth.
CRACK = SurfaceGeometry(16.0, 0.2, 0.81, 1.17, magnification_below_one=True)
YEARS, CYCLES, SHAPE, ACCURACY = 20, 3.5e7, 0.8, 0.005


@jax.jit
def _grow(crack: SurfaceGeometry, m: float, lives: dict) -> tuple[jax.Array, jax.Array]:
    """Everything from the inputs on, the paths' tables included."""
    fixed = {"stress_shape": SHAPE, "cycles_per_year": CYCLES, "geometry": 1.0}
    law = surface_model(crack, m=m, **lives, **fixed, stress_range="mean").grow
    history = jax.vmap(lambda life: law.history(life | fixed, jax.numpy.arange(YEARS + 1.0)))(lives)
    return history.depth, history.half_length


def _timed(job: Callable[[], object]) -> tuple[object, float]:
    """Processor seconds, so that the comparison does not depend on the number of cores."""
    start = clock()
    result = job()
    return result, clock() - start


def _worst_error(ours: list, exact: list) -> float:
    """Over depth and half-length, every life, and every year before breakthrough."""
    errors = []
    for found, true in zip(ours, exact, strict=True):
        ages = min(len(found[0]), len(true[0]))
        errors += [np.abs(found[i][:ages] / true[i][:ages] - 1).max() for i in (0, 1)]
    return float(max(errors))


def run(quick: bool) -> list[Row]:
    count, checked = (2**15, 100) if quick else (2**18, 1000)
    random = np.random.default_rng(0)
    lives = {
        "initial_depth": random.exponential(0.1603, count),
        "ln_c": random.normal(-27.6302, 0.4599, count),
        "stress_scale": np.abs(random.normal(6.4839, 0.2 * 6.4839, count)),
    }
    stress = lives["stress_scale"] * math.gamma(1 + 1 / SHAPE)
    speeds = np.exp(lives["ln_c"]) * CYCLES * stress**3
    cases = list(zip(lives["initial_depth"][:checked], speeds[:checked], strict=True))
    end_of_set_up()

    def ours() -> tuple[jax.Array, jax.Array]:
        return jax.block_until_ready(_grow(CRACK, 3.0, lives))

    _, first = _timed(ours)
    (depth, half_length), seconds = min((_timed(ours) for _ in range(3)), key=lambda x: x[1])
    found = list(zip(np.asarray(depth[:checked]), np.asarray(half_length[:checked]), strict=True))

    with jax.enable_x64(True):
        solve = LifeByLife(CRACK, 3.0)
        exact = [solve(*case, YEARS, 1e-8) for case in cases]
        for tolerance in (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6):  # The loosest that will do.
            peer, peer_seconds = _timed(lambda t=tolerance: [solve(*c, YEARS, t) for c in cases])
            if (peer_error := _worst_error(peer, exact)) <= ACCURACY:
                break
    each, peer_each = seconds / count, peer_seconds / checked
    return [
        Row("speed-up over solve_ivp", peer_each / each, 100, "times", note="reference: target"),
        Row("time a life", 1e6 * each, 1e6 * peer_each, "µs", note=f"{count:,} lives, float32"),
        Row(
            "worst error in depth or length",
            100 * _worst_error(found, exact),
            100 * peer_error,
            "%",
            note=f"{checked:,} lives; solve_ivp at a tolerance of {tolerance:g}",
        ),
        Row("compilation", first - seconds, None, "s"),
    ]
