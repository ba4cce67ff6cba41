"""From a joint's `design` table to its S-N model. The floats may be tracers."""

from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from jaxtyping import Array, ArrayLike

from jaxowt import fatigue, loads, probability
from jaxowt.probability._quantities import Quantity
from jaxowt.study.build._quantities import to_quantity
from jaxowt.study.schema._quantities import DistributionSpec, centre
from jaxowt.study.schema.joint._defaults import DESIGN_DEFAULTS
from jaxowt.study.schema.joint._design import CurveClass, Design
from jaxowt.study.schema.joint._joint import CrackGrowth, Stress

if TYPE_CHECKING:
    from jaxowt.fatigue._design import ReliabilityCurve


def design_curve(stress: Stress, crack: CrackGrowth, design: Design) -> "fatigue.SNCurve":
    """The S-N curve for the ranges of `stress`, corrected for thickness and `scf`."""
    spec = design.sn_curve
    if isinstance(spec, CurveClass):
        curve = fatigue.dnv_curve(spec.name, str(design.environment))
    else:
        curve = fatigue.SNCurve(**{key: value for key, value in spec if value is not None})
    return curve.corrected(
        thickness=nominal(crack.critical_depth) if design.thickness is None else design.thickness,
        scf=1.0 if stress.scf is None else nominal(stress.scf),
    )


def resistance(design: Design) -> dict[str, Any]:
    """The scatter of the S-N life at a known stress, as arguments of `fatigue.sn_reliability`."""
    limit, std = (DESIGN_DEFAULTS[f"design.{key}"].value for key in ("miner_limit", "log_a_std"))
    return {
        "miner_limit": to_quantity(
            DistributionSpec(**limit) if design.miner_limit is None else design.miner_limit
        ),
        "log_a_std": std if design.log_a_std is None else design.log_a_std,
    }


def follows_sn_damage(stress: Stress, crack: CrackGrowth, design: Design) -> bool:
    """Whether the crack's speed follows the S-N damage. A stated C is Paris' own, by default."""
    if stress.wind is not None:  # All its scatter goes into ln C, as in Long et al.
        return False
    if design.crack_speed is None:
        return centre(crack.ln_c) is None
    return design.crack_speed == "sn_damage"


def design_reliability(
    stress: Stress, crack: CrackGrowth, design: Design, scale: Quantity, ages: ArrayLike
) -> "ReliabilityCurve":
    """The S-N model's reliability, for this distribution of the stress scale."""

    def given(own: Stress) -> "ReliabilityCurve":
        if own.wind is not None:
            return _between_years(wind_index(own, crack, design), jnp.asarray(ages, float))
        return fatigue.sn_reliability(
            design_curve(own, crack, design),
            ages,
            stress_scale=scale,
            stress_shape=nominal(stress.shape),
            cycles_per_year=nominal(stress.cycles_per_year),
            **resistance(design),
        )

    if not isinstance(stress.scf, DistributionSpec):
        return given(stress)
    u = np.linspace(-6, 6, 25)
    factors = jnp.maximum(probability.from_standard_normal(to_quantity(stress.scf), u), 1e-3)
    curves = jax.vmap(lambda scf: given(stress.model_copy(update={"scf": scf})))(factors)
    from jaxowt.fatigue._design import mixture_reliability  # Its solvers are slow to import.

    return mixture_reliability(-curves.beta.T, jax.nn.softmax(-(u**2) / 2))


def wind_index(stress: Stress, crack: CrackGrowth, design: Design) -> Array:
    """The S-N reliability index at the end of each year of service (Long et al., Eq 9 and 11)."""
    spec = stress.wind
    assert spec is not None
    data, prior = spec.loaded, spec.prior
    belief = loads.WindBelief(prior.mean, prior.std, prior.years, prior.years - 1)
    covs = spec.gauge_cov, spec.scf_cov, 0.0 if data.strain else spec.level_cov
    gauge, scf, level = (jnp.maximum(cov, 1e-6) for cov in covs)
    return fatigue.wind_reliability(
        jax.random.key(1),  # A quadrature rule, as that of the calibration is.
        design_curve(stress, crack, design),
        loads.WindBins(*map(jnp.asarray, data.strain or data.bins)),
        belief.update(jnp.asarray(data.before, float)),
        wind_shape=spec.shape,
        years=data.years,
        measured=jnp.asarray(data.measured, float),
        stress_factors={
            "gauge": probability.normal(mean=1.0, cov=gauge),
            "scf": probability.lognormal(mean=1.0, cov=scf),
            "level": probability.lognormal(median=1.0, cov=level),
        },
        bin_cov=spec.bin_cov,
        **resistance(design),
    ).beta.value


def _between_years(by_year: Array, ages: Array) -> "ReliabilityCurve":
    """The index is nearly linear in ln(age), and goes on so beyond both ends."""
    from jaxowt.fatigue._design import ReliabilityCurve  # Its solvers are slow to import.

    nodes, logs = np.log(np.arange(1.0, len(by_year) + 1)), jnp.log(jnp.maximum(ages, 1e-3))
    middle = (len(nodes) - 1) // 2
    slope = (by_year[-1] - by_year[middle]) / max(nodes[-1] - nodes[middle], 1e-3)
    beta = jnp.interp(logs, nodes, by_year) + slope * (logs - jnp.clip(logs, 0.0, nodes[-1]))
    return ReliabilityCurve(ndtr(-beta), beta)


def yearly_damage(stress: Stress, crack: CrackGrowth, design: Design, scale: ArrayLike) -> Array:
    """Miner's sum of one year by the design curve, at this stress scale in MPa."""
    curve = design_curve(stress, crack, design)
    return fatigue.weibull_damage(
        curve, scale, nominal(stress.shape), nominal(stress.cycles_per_year)
    )


def nominal(spec: Any) -> Array:
    """A fixed number; or the mean or median that a distribution is given by."""
    if isinstance(spec, DistributionSpec) and spec.low is not None:
        return probability.from_standard_normal(to_quantity(spec), 0.0)
    return jnp.asarray(centre(spec), float)
