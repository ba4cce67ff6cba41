import jax
import numpy as np
from scipy.stats import qmc

from jaxowt.probability import sobol_normal, sobol_points
from jaxowt.probability._sobol import _directions

points = jax.jit(sobol_points, static_argnums=(1, 2))


def test_direction_numbers_are_scipys():
    peer = qmc.Sobol(40, scramble=False, bits=32).random_base2(12)[2 ** np.arange(1, 13) - 1]
    ours = [[int(f"{v:032b}"[::-1], 2) / 2**32 for v in row] for row in _directions(40)[:12]]
    np.testing.assert_array_equal(ours, peer)


def test_scrambled_points_stay_stratified():
    x = np.asarray(points(jax.random.key(1), 1024, 6))
    assert all(len(np.unique(np.floor(column * 1024))) == 1024 for column in x.T)
    assert len(np.unique(np.floor(x[:, :2] * 32), axis=0)) == 1024


def test_a_later_start_continues_the_sequence():
    key = jax.random.key(2)
    np.testing.assert_array_equal(points(key, 64, 3)[32:], points(key, 32, 3, start=32))


def test_replicates_are_unbiased_and_beat_plain_sampling():
    def estimate(key):
        return jax.numpy.exp(0.3 * sobol_normal(key, 1024, 4).sum(1)).mean()

    means = np.asarray(jax.jit(jax.vmap(estimate))(jax.random.split(jax.random.key(0), 200)))
    exact = np.exp(0.18)
    assert abs(means.mean() - exact) < 3 * means.std() / np.sqrt(200)
    assert means.std() < exact * np.sqrt(np.expm1(0.36) / 1024) / 5
