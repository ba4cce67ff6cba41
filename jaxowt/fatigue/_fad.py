"""Fracture and collapse of a cracked joint, by the simplified failure assessment diagram.

A crack is stable while √(Kr² + Lr²) stays below a resistance (Hlaing, Eq 2.12 to 2.15).
"""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxowt._errors import InputError, suggest
from jaxowt._shapes import check_broadcast, check_shapes
from jaxowt.fatigue._crack import AbstractGrowthLaw, Crack, CrackModel
from jaxowt.fatigue._paris import hotspot_scale, life_margin, log_stress_range
from jaxowt.fatigue._paths import Shape, shape_factors
from jaxowt.fatigue._surface import SurfaceLaw, surface_law
from jaxowt.probability._quantities import Quantity, Weibull

Simplification = Literal[
    "mean_amplitude",  # The primary stress is half the mean range, not the year's extreme.
    "deepest_point_only",  # The crack's ends at the surface are not assessed.
    "residual_as_applied",  # Residual stress takes the applied stress' bending share and Mk.
    "quadratic_plasticity",  # The last term of the plasticity correction has ζ², not ζ⁵.
    "capped_surface_crack",  # A through crack is a surface crack, 20 thicknesses long.
]

_FLOOR = 1e-6


class Toughness(NamedTuple):
    """A fracture toughness of `floor` + `excess`.

    Attributes:
        floor: The least toughness, in MPa√m.
        excess: The uncertain part above it, in MPa√m.
    """

    floor: Float[ArrayLike, ""]
    excess: Quantity


def master_curve(
    temperature: ArrayLike,
    charpy_temperature: ArrayLike,
    thickness: ArrayLike,
    *,
    quantile_as_scale: bool = False,
) -> Toughness:
    """The toughness of ferritic steel: a three-parameter Weibull (Hlaing, Eq 2.29 and 2.30).

    Args:
        temperature: In service, in °C.
        charpy_temperature: At which the Charpy energy is 27 J, in °C.
        thickness: In mm.
        quantile_as_scale: Follow Eq 2.30 to the letter. It takes the 5% quantile for the scale,
            which halves the excess.

    Returns:
        A toughness for `with_fad`.
    """
    check_broadcast(
        temperature=temperature, charpy_temperature=charpy_temperature, thickness=thickness
    )
    transition = charpy_temperature - 18 + 25  # T0, and the margin for the Charpy correlation.
    scale = (11 + 77 * jnp.exp((temperature - transition) / 52)) * (25 / thickness) ** 0.25
    if quantile_as_scale:
        scale *= math.log(1 / 0.95) ** 0.25
    return Toughness(20.0, Weibull(scale, jnp.asarray(4.0)))


class AssessedLaw(AbstractGrowthLaw):
    """`SurfaceLaw`, with the stability of the crack checked at every age.

    A surface crack that is unstable, or has grown through, becomes a through crack of the same
    length. The joint fails, for good, once that is unstable too.
    """

    law: SurfaceLaw
    width: Float[ArrayLike, ""] | None  # mm
    simplifications: frozenset[str] = eqx.field(static=True)

    def at(self, inputs: dict[str, Array], ages: Float[Array, " ages"]) -> Crack:
        geometry = self.law.paths.geometry
        history = self.law.history(inputs, ages)
        intact = life_margin(history.log_breakthrough, ages)
        surface = self._surface_margin(inputs, history.shape)
        # The jump at breakthrough enters through `intact`, so the margin stays continuous.
        if "capped_surface_crack" in self.simplifications:
            magnified = geometry.magnifies(inputs["initial_depth"])
            capped = shape_factors(geometry, jnp.zeros(()), jnp.log(10.0), magnified)
            margin = jnp.minimum(surface, jnp.maximum(intact, self._surface_margin(inputs, capped)))
        else:
            through = self._through_margin(inputs, history.half_length)
            margin = jnp.maximum(jnp.minimum(surface, intact), through)
        order = jnp.argsort(ages)
        margin = jax.lax.scan(_lowest_so_far, margin[order[0]], margin[order])[1][
            jnp.argsort(order)
        ]
        return Crack(jnp.where(margin <= 0, geometry.thickness, history.depth), margin)

    def _surface_margin(self, inputs: dict[str, Array], shape: Shape) -> Array:
        geometry = self.law.paths.geometry
        x, length = jnp.exp(shape.log_depth), jnp.exp(shape.log_half_length)
        lost = x * length / (length + 1)
        if self.width is not None:
            lost = jnp.maximum(lost, 2 * x * length * geometry.thickness / self.width)
        ligament = jnp.maximum(1 - lost, 1e-3)
        net = _reference_stress(geometry.bending, ligament) / ligament**2
        points = [(shape.deepest, shape.deepest_uniform), (shape.surface, shape.surface_uniform)]
        if "deepest_point_only" in self.simplifications:
            points = points[:1]
        if "residual_as_applied" in self.simplifications:
            points = [(applied, applied) for applied, _ in points]
        margins = [self._margin(inputs, x * geometry.thickness, net, *point) for point in points]
        return jnp.minimum(margins[0], margins[-1])

    def _through_margin(self, inputs: dict[str, Array], half_length: Array) -> Array:
        net = _reference_stress(self.law.paths.geometry.bending, 1.0)
        if self.width is not None:
            net /= jnp.maximum(1 - 2 * half_length / self.width, 1e-6)
        return self._margin(inputs, half_length, net, 1.0, 1.0)

    def _margin(
        self,
        inputs: dict[str, Array],
        size: Array,
        net: Array,
        applied: ArrayLike,
        residual: ArrayLike,
    ) -> Array:
        """ln(resistance / √(Kr² + Lr²)). `net` is the reference stress per primary stress."""
        strength, resistance, toughness = (
            jnp.maximum(value, _FLOOR)
            for value in (
                inputs["yield_strength"],
                inputs["resistance"],
                inputs["toughness_floor"] + inputs["toughness"],
            )
        )
        primary = self._primary_stress(inputs)
        secondary = jnp.maximum(inputs["residual_stress"], 0.0) * residual
        load_ratio = jnp.minimum(primary * net / strength, 1e3)
        root = jnp.maximum(inputs["geometry"], 0.0) * jnp.sqrt(jnp.pi * size / 1000)
        fracture_ratio = jnp.minimum((primary * applied + secondary) * root / toughness, 1e3)
        fracture_ratio += self._plasticity(secondary * net / (applied * strength), load_ratio)
        return jnp.log(resistance) - jnp.log(fracture_ratio**2 + load_ratio**2 + _FLOOR**2) / 2

    def _primary_stress(self, inputs: dict[str, Array]) -> Array:
        scale, shape = hotspot_scale(inputs), inputs["stress_shape"]
        if "mean_amplitude" in self.simplifications:
            stress_range = jnp.exp(log_stress_range(scale, shape, jnp.ones(()), "mean"))
        else:  # The range that is exceeded once a year.
            exceedance = jnp.log(jnp.maximum(inputs["cycles_per_year"], math.e))
            stress_range = jnp.maximum(scale, 0.0) * exceedance ** (1 / shape)
        return jnp.maximum(inputs["mean_stress"] + stress_range / 2, 0.0)

    def _plasticity(self, zeta: Array, load_ratio: Array) -> Array:
        """ρ, for ζ = Lr·K_secondary / K_primary."""
        zeta = jnp.clip(zeta, _FLOOR, 5.2)  # The polynomial reaches its cap of 0.25 there.
        full = 0.1 * zeta**0.714 - 0.007 * zeta**2
        if "quadratic_plasticity" in self.simplifications:
            full += 3e-5 * zeta**2
            # The step to 0.25 at ζ = 4 is a steep ramp, for the sake of a continuous margin.
            full += (0.25 - full) * jnp.clip(50 * (zeta - 4), 0, 1)
        else:
            full += 3e-5 * zeta**5
        return full * jnp.clip(4 * (1.05 - load_ratio), 0, 1)


def _lowest_so_far(lowest: Array, margin: Array) -> tuple[Array, Array]:
    # `lax.cummin` gives the same, but its derivative is slow to compile and to run.
    lowest = jnp.minimum(lowest, margin)
    return lowest, lowest


def _reference_stress(bending: ArrayLike, ligament: ArrayLike) -> Array:
    """The numerator of Hlaing's Eq 2.15, over 3, for a unit stress."""
    return (bending + jnp.sqrt(bending**2 + (3 * (1 - bending) * ligament) ** 2)) / 3


def with_fad(
    model: CrackModel,
    *,
    yield_strength: Quantity,
    residual_stress: Quantity,
    toughness: Toughness | Quantity,
    resistance: Quantity,
    mean_stress: Quantity = 0.0,
    width: Float[ArrayLike, ""] | None = None,
    simplifications: Iterable[str] = (),
) -> CrackModel:
    """Make a surface crack fail by fracture or collapse (Hlaing, Eq 2.12 to 2.15).

    Args:
        model: A `surface_model`.
        yield_strength: In MPa.
        residual_stress: In MPa, uniform through the wall.
        toughness: In MPa√m.
        resistance: The crack is stable while √(Kr² + Lr²) is below it.
        mean_stress: In MPa. The primary stress is this, plus half the range that is exceeded
            once a year.
        width: Of the section that carries the load, in mm. Without it the plate is wide.
        simplifications: Those of Hlaing (2024) to make: `"mean_amplitude"`,
            `"deepest_point_only"`, `"residual_as_applied"`, `"quadratic_plasticity"` and
            `"capped_surface_crack"`.

    Returns:
        A model with these further inputs. Its margin is ln(resistance / √(Kr² + Lr²)).

    Raises:
        InputError: For another kind of model, or an unknown simplification.
    """
    check_shapes(width=(width, ""))
    names = frozenset(simplifications)
    for name in names - set(get_args(Simplification)):
        raise InputError(f"Unknown simplification. {suggest(name, get_args(Simplification))}")
    floor, excess = toughness if isinstance(toughness, Toughness) else (0.0, toughness)
    variables = model.variables | {
        "yield_strength": yield_strength,
        "residual_stress": residual_stress,
        "toughness": excess,
        "toughness_floor": floor,
        "resistance": resistance,
        "mean_stress": mean_stress,
    }
    width = None if width is None else jnp.asarray(width, float)
    return CrackModel(variables, AssessedLaw(surface_law(model), width, names))
