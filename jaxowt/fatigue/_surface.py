"""Two-dimensional growth of a surface crack, and its further growth once it is through the wall."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.fatigue._crack import STRESS_SCALE, AbstractGrowthLaw, Crack, CrackModel
from jaxowt.fatigue._paris import Growth, SNDamage, StressRange, life_margin, paris_growth
from jaxowt.fatigue._paths import Paths, Shape, SurfaceGeometry
from jaxowt.probability._quantities import Quantity

_LONGEST = 1e4  # Thicknesses. Paris' law takes a through crack to infinity in a finite time.

# Traced once however often a model is built, and it turns Python numbers into arrays.
_solve_paths = jax.jit(Paths)


class SurfaceHistory(NamedTuple):
    """A crack at the ages 0, 1, 2, ... years."""

    shape: Shape
    """The surface crack. It stays as it was when it broke through."""
    depth: Float[Array, " ages"]
    half_length: Float[Array, " ages"]
    """In mm. It goes on growing after the crack has broken through."""
    log_breakthrough: Float[Array, ""]
    """ln of the age at which the depth reaches the thickness."""


class SurfaceLaw(AbstractGrowthLaw):
    """Paris' law at the deepest point and at the surface (Hlaing, Eq 2.3 to 2.8).

    It reads the inputs that `surface_model` names. The joint fails when the crack breaks through
    or, given a `critical_length`, when the through crack is that long from tip to tip.
    """

    paths: Paths
    critical_length: Float[ArrayLike, ""] | None = None  # mm
    stress_range: StressRange = eqx.field(static=True, default="equivalent")
    sn_damage: SNDamage | None = None

    def at(self, inputs: dict[str, Array], ages: Float[Array, " ages"]) -> Crack:
        history = self.history(inputs, ages)
        log_life = history.log_breakthrough
        if self.critical_length is not None:
            through = self._through(inputs, self.critical_length / 2)
            log_life = jnp.logaddexp(log_life, through.log_life)
        return Crack(history.depth, life_margin(log_life, ages))

    def history(self, inputs: dict[str, Array], ages: Array) -> SurfaceHistory:
        """Depth, length and geometry factors of one crack."""
        thickness, initial = self.paths.geometry.thickness, inputs["initial_depth"]
        factor = self.paths.equivalent_factor(initial)
        log_life = self._growth(inputs, initial, thickness, factor).log_life
        life = jnp.exp(jnp.clip(log_life, -20.0, 20.0))
        shape = self.paths.shape(initial, jnp.minimum(ages / life, 1.0))
        through = self._through(inputs, _LONGEST * thickness)
        lengthening = through.log_growth(jnp.maximum(ages - life, 0.0))
        return SurfaceHistory(
            shape,
            jnp.where(ages >= life, thickness, thickness * jnp.exp(shape.log_depth)),
            jnp.exp(shape.log_half_length + lengthening) * thickness,
            log_life,
        )

    def _through(self, inputs: dict[str, Array], final: ArrayLike) -> Growth:
        """A straight-fronted crack in a wide plate. Bending counts in full, which is cautious."""
        shape = self.paths.shape(inputs["initial_depth"], jnp.ones(1))
        start = self.paths.geometry.thickness * jnp.exp(shape.log_half_length[0])
        return self._growth(inputs, start, final, 1.0)

    def _growth(
        self, inputs: dict[str, Array], start: ArrayLike, final: ArrayLike, factor: ArrayLike
    ) -> Growth:
        inputs = inputs | {"m": jnp.asarray(self.paths.m), "geometry": inputs["geometry"] * factor}
        return paris_growth(inputs, start, final, self.stress_range, self.sn_damage)


def surface_model(
    crack: SurfaceGeometry,
    *,
    initial_depth: Quantity,
    ln_c: Quantity,
    m: Float[ArrayLike, ""],
    stress_scale: Quantity,
    stress_shape: Quantity,
    cycles_per_year: Quantity,
    geometry: Quantity = 1.0,
    stress_range: StressRange = "equivalent",
) -> CrackModel:
    """A crack that grows in depth and length until it breaks through (Hlaing, Eq 2.3 to 2.8).

    `m` and the fields of `crack` are numbers: they set the paths, which this call solves. The other
    inputs are numbers or NumPyro distributions, drawn once a life.

    Args:
        crack: The wall, the crack's initial shape and the weld.
        initial_depth: In mm.
        ln_c: The natural logarithm of C, for da/dN in mm and K in MPa√mm.
        m: Paris' exponent.
        stress_scale: q, the Weibull scale of the stress ranges, in MPa.
        stress_shape: h, their Weibull shape.
        cycles_per_year: The number of stress ranges in a year.
        geometry: A model uncertainty that multiplies every geometry factor.
        stress_range: S is the `"equivalent"` range, the m-th root of the m-th moment, or the
            `"mean"` one, as in Hlaing (2024).

    Returns:
        A model whose margin is ln(time to break through / age).
    """
    numbers = {name: (value, "") for name, value in vars(crack).items()}
    check_shapes(m=(m, ""), **numbers)
    variables = {
        "initial_depth": initial_depth,
        "ln_c": ln_c,
        STRESS_SCALE: stress_scale,
        "stress_shape": stress_shape,
        "cycles_per_year": cycles_per_year,
        "geometry": geometry,
    }
    return CrackModel(variables, SurfaceLaw(_solve_paths(crack, m), None, stress_range))


def with_critical_length(model: CrackModel, length: Float[ArrayLike, ""]) -> CrackModel:
    """Let a surface crack survive breakthrough, until it has a critical length.

    Args:
        model: A `surface_model`.
        length: From tip to tip, in mm.

    Returns:
        A model with the same inputs and that failure rule.

    Raises:
        InputError: For another kind of model.
    """
    check_shapes(length=(length, ""))
    law = dataclasses.replace(surface_law(model), critical_length=jnp.asarray(length, float))
    return CrackModel(model.variables, law)


def surface_law(model: CrackModel) -> SurfaceLaw:
    """The law of a model that `surface_model` made."""
    if not isinstance(model.grow, SurfaceLaw):
        raise InputError("This needs the length of the crack: pass a `surface_model`.")
    return model.grow
