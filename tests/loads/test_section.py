import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads

from jaxowt import InputError
from jaxowt.loads import TubularSection, misalignment_scf, section_stress


def test_the_stresses_carry_the_forces_that_they_came_from():
    """Integrated over the wall, in which the bending stress is linear in the radius."""
    angles = np.arange(360.0)
    ring = section_stress(TubularSection(800.0, 150.0, 1.3), angles, 700.0, -250.0, -4000.0) / 1.3
    radii = 250 + 150 * (np.arange(2000)[:, None] + 0.5) / 2000
    forces = (ring.mean() + (ring - ring.mean()) * radii / 400) * radii * 0.075 * np.pi / 180
    x, y = radii * np.cos(np.deg2rad(angles)), radii * np.sin(np.deg2rad(angles))
    found = (forces * y).sum() / 1e6, -(forces * x).sum() / 1e6, forces.sum() / 1e3
    assert found == pytest.approx((700, -250, -4000), rel=1e-6)


def test_the_misalignment_factor_of_the_thesis_monopile():
    assert misalignment_scf(6000.0, 60.0, 3.0) == pytest.approx(1 + 0.15 * np.exp(-0.091))
    wide = misalignment_scf(6000.0, 60.0, 9.0, weld_width=120.0, inherent=6.0)
    assert wide == pytest.approx(1 + 0.15 * np.exp(-0.182))
    assert misalignment_scf(6000.0, 60.0, 2.0, inherent=6.0) == 1


def stress(sizes):
    section = TubularSection(sizes[0], sizes[1], misalignment_scf(*sizes))
    return section_stress(section, np.array([10.0, 200.0]), 9e4, 4e4, -8e3)


def test_float32_under_jit_and_the_gradient():
    sizes = np.array([10_000.0, 20.0, 3.0])
    np.testing.assert_allclose(jax.jit(stress)(jnp.asarray(sizes)), stress(sizes), rtol=2e-6)
    with jax.enable_x64(True):
        check_grads(jax.jit(stress), (jnp.asarray(sizes),), order=1, modes=["rev"])


def test_shapes_that_do_not_broadcast_are_named():
    with pytest.raises(InputError, match=r"moment_x has the shape \(5,\)"):
        section_stress(TubularSection(6000.0, 60.0), np.zeros(3), np.zeros(5), 0.0)
    with pytest.raises(InputError, match=r"thickness has the shape \(2,\)"):
        misalignment_scf(np.ones(3), np.ones(2), 1.0)
