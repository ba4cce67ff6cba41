import csv

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import integrate, stats

from jaxowt._errors import InputError
from jaxowt.fatigue import SNCurve, dnv_curve, miner_damage, weibull_damage

TUBULAR = SNCurve(3.0, 12.48, 5.0, 16.13, 67.09)


def cycles_by_hand(stress_range):
    return 10**12.48 / stress_range**3 if stress_range >= 67.09 else 10**16.13 / stress_range**5


def test_classes_match_the_published_table(shared):
    with shared("data/sn-curves/curves.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["edition"] == "2016"]
    assert len(rows) == 45
    for row in rows:
        curve = dnv_curve(row["class"], row["environment"])
        for name in ("m1", "log_a1", "m2", "log_a2", "thickness_exponent"):
            assert getattr(curve, name) == (float(row[name]) if row[name] else None)
        assert curve.reference_thickness == float(row["t_ref_mm"])
        if row["knee_cycles"]:
            at_knee = 10**curve.log_a1 / curve.knee**curve.m1
            assert at_knee == pytest.approx(float(row["knee_cycles"]))


def test_unknown_names_list_the_known_ones():
    with pytest.raises(InputError, match=r"'F2'.*B1, B2, C, .*W3, T"):
        dnv_curve("F2")
    with pytest.raises(InputError, match="air, seawater_cp, free_corrosion"):
        dnv_curve("D", "sea")
    with pytest.raises(ValueError, match="both m2 and log_a2"):
        SNCurve(3.0, 12.0, m2=5.0)


def test_histogram_damage_is_the_hand_sum():
    ranges, counts = [0.0, 20.0, 67.0, 68.0, 150.0], [9.0, 1e6, 2e4, 1e4, 0.5]
    expected = sum(n / cycles_by_hand(s) for s, n in zip(ranges[1:], counts[1:], strict=True))
    damage, slope = jax.value_and_grad(miner_damage, 1)(
        TUBULAR, jnp.array(ranges), jnp.array(counts)
    )
    assert damage == pytest.approx(expected, rel=2e-5)
    assert slope[0] == 0 and np.all(slope[1:] > 0)
    assert np.isnan(miner_damage(TUBULAR, jnp.array([np.nan, 20.0])))
    assert TUBULAR.cycles(0.0) == np.inf


def test_the_default_knee_is_where_the_lines_meet():
    curve = SNCurve(3.0, 12.0, 5.0, 16.0)  # They meet at 100 MPa.
    expected = [1e16 / 99.0**5, 1e12 / 101.0**3]
    np.testing.assert_allclose(curve.cycles(jnp.array([99.0, 101.0])), expected, rtol=2e-5)


@pytest.mark.parametrize(("thickness", "factor"), [(10.0, 1.3), (50.0, 1.3 * 2**0.2)])
def test_corrections_scale_the_stress(thickness, factor):
    curve, ranges = dnv_curve("D"), jnp.array([10.0, 38.0, 45.0, 200.0])
    corrected = curve.corrected(thickness=thickness, scf=1.3)
    np.testing.assert_allclose(corrected.cycles(ranges), curve.cycles(ranges * factor), rtol=3e-5)
    assert corrected.corrected(thickness=thickness).log_a1 == corrected.log_a1


@pytest.mark.parametrize(("scale", "shape"), [(0.5, 0.8), (6.5, 0.8), (40.0, 1.1), (900.0, 2.0)])
def test_weibull_damage_matches_quadrature(scale, shape):
    def density(s):
        return stats.weibull_min.pdf(s, shape, scale=scale) / cycles_by_hand(s)

    edges = sorted([0, 67.09, 10 * scale, 300 * scale])
    parts = [integrate.quad(density, *edges[i : i + 2], epsabs=0)[0] for i in range(3)]
    assert weibull_damage(TUBULAR, scale, shape, 1e7) == pytest.approx(1e7 * sum(parts), rel=5e-5)


def test_one_slope_damage_is_a_weibull_moment():
    expected = 1e7 * stats.weibull_min.moment(3, 0.9, scale=8.0) / 10**11.687
    curve = dnv_curve("d", "free_corrosion")
    assert weibull_damage(curve, 8.0, 0.9, 1e7) == pytest.approx(expected, rel=2e-5)


def test_weibull_damage_gradients():
    damage = jax.jit(lambda curve, scale, shape: weibull_damage(curve, scale, shape, 1e9))
    with jax.enable_x64(True):
        check_grads(damage, (TUBULAR, 9.0, 0.8), order=1, modes=["rev"], eps=1e-6)
    scales = jnp.array([-1.0, 0.0, 1e-20, 1e4])
    slopes = jax.grad(lambda scale: damage(TUBULAR, scale, 0.8).sum())(scales)
    assert np.all(np.isfinite(slopes))
