import socket

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import norm

from experiments.monte_carlo_hosts import printed
from jaxowt import InputError, probability
from jaxowt.probability import Run, expectation
from jaxowt.probability.monte_carlo._driver import AbstractJob, collect
from jaxowt.probability.monte_carlo._running import merge_moments, moments_of, no_moments
from jaxowt.stored._arrays import load_arrays, save_arrays
from jaxowt.stored._checkpoint import Checkpoint


def offset(key):
    return 1e4 + jax.random.normal(key, (2,))


def mean(run=None, *, seed=0, simulate=offset, chunks=700):
    key = jax.random.key(seed)
    return np.array(expectation(key, simulate, samples=8 * chunks, chunk_size=8, run=run))


class Uniform(AbstractJob):
    widths: np.ndarray  # Policies come as NumPy arrays, which a tracer cannot index.

    def sampler(self):
        return lambda key: {"u": self.widths[jnp.int32(0)] * jax.random.uniform(key)}


def interrupt(done, total):
    raise KeyboardInterrupt


def test_expectation_matches_numpy_on_the_keys_of_the_indices():
    def chunk(index):
        return jax.vmap(offset)(jax.random.split(jax.random.fold_in(jax.random.key(0), index), 8))

    samples = np.float64(jax.jit(jax.vmap(chunk))(np.arange(700))).reshape(-1, 2)
    for value, error in (mean(), mean(Run())):
        np.testing.assert_allclose(value, samples.mean(0), rtol=1e-7)
        np.testing.assert_allclose(error, samples.std(0, ddof=1) / 5600**0.5, rtol=1e-5)


def test_a_million_merges_keep_float32_accuracy():
    samples = np.float32(np.random.default_rng(0).normal(1e3, 1, (1_000_000, 2)))
    samples[500_000:] += 0.5  # A plain running mean has stopped moving by then.
    total = jax.lax.scan(
        lambda total, chunk: (merge_moments(total, moments_of(chunk)), None),
        no_moments(()),
        samples,
    )[0]
    assert float(total.mean) == pytest.approx(np.float64(samples).mean(), rel=6e-8)
    assert float(total.variance) == pytest.approx(np.float64(samples).var(), rel=1e-6)


def test_expectation_has_a_gradient_but_not_with_a_run():
    def second_moment(scale, run=None):
        def square(key):
            return (scale * jax.random.normal(key)) ** 2

        return expectation(jax.random.key(0), square, samples=8192, run=run).value

    gradient = (second_moment(2.1) - second_moment(1.9)) / 0.2
    assert jax.grad(second_moment)(2.0) == pytest.approx(float(gradient), rel=1e-4)
    with pytest.raises(InputError, match="cannot be under jit"):
        jax.jit(lambda: second_moment(2.0, Run()))()


def test_an_interrupted_run_resumes_to_the_same_bits(tmp_path):
    path, heard = tmp_path / "run", []
    with pytest.raises(KeyboardInterrupt):
        mean(Run(checkpoint=Checkpoint(path), progress=interrupt))
    resumed = mean(Run(checkpoint=Checkpoint(path), progress=lambda *step: heard.append(step)))
    assert heard == [(256, 700), (512, 700), (700, 700)]
    np.testing.assert_array_equal(resumed, mean(Run()))
    longer = mean(Run(checkpoint=Checkpoint(path)), chunks=900)
    np.testing.assert_allclose(longer, mean(chunks=900), rtol=1e-6)


@pytest.mark.parametrize("width", [1, 16])
def test_collected_chunks_resume_in_order(tmp_path, width):
    key, job, path = jax.random.key(0), Uniform(np.ones(1, np.float32)), tmp_path / "run"
    with pytest.raises(KeyboardInterrupt):
        run = Run(checkpoint=Checkpoint(path), progress=interrupt)
        collect(key, job, 131, run, batch_size=width)
    drawn = collect(key, job, 131, Run(checkpoint=Checkpoint(path)), batch_size=width)
    expected = jax.vmap(lambda i: jax.random.uniform(jax.random.fold_in(key, i)))(jnp.arange(131))
    np.testing.assert_array_equal(drawn["u"], expected)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 1}, "another run"),
        ({"simulate": lambda key: 2e4 + jax.random.normal(key, (2,))}, "another run"),
        ({"simulate": lambda key: 1e4 - jax.random.normal(key, (2,))}, "another run"),
        ({"chunks": 10}, "more samples"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(tmp_path, change, words):
    path = tmp_path / "run"
    mean(Run(checkpoint=Checkpoint(path)))
    before = path.read_bytes()
    with pytest.raises(InputError, match=words):
        mean(Run(checkpoint=Checkpoint(path)), **change)
    assert path.read_bytes() == before


def with_constant(place, number):
    table = np.zeros(5000, np.float32)
    table[2500] = number

    def inside(key):
        return jnp.sum(table * jax.random.uniform(key, table.shape))

    return {
        "literal": lambda key: number * jax.random.uniform(key),
        "array": inside,
        "under jit": jax.jit(inside),
        "in a loop": lambda key: jax.lax.fori_loop(
            0, 2, lambda _, x: x + jax.jit(inside)(key), 0.0
        ),
    }[place]


@pytest.mark.parametrize("place", ["literal", "array", "under jit", "in a loop"])
def test_a_job_that_differs_in_the_last_bit_of_one_constant_is_refused(tmp_path, place):
    def resume(number):
        run = Run(checkpoint=Checkpoint(tmp_path / "run"))
        return mean(run, simulate=with_constant(place, number), chunks=1)

    np.testing.assert_array_equal(resume(1.0), resume(1.0))
    with pytest.raises(InputError, match="another run"):
        resume(1 + 2.0**-23)


def test_a_checkpoint_whose_arrays_do_not_fit_the_job_is_refused(tmp_path):
    path, kind = tmp_path / "run", "Monte Carlo checkpoint"
    mean(Run(checkpoint=Checkpoint(path)))
    arrays, jobs, _ = load_arrays(path, kind=kind, newest_format=1)
    save_arrays(path, {k: np.append(x, x) for k, x in arrays.items()}, jobs, kind=kind, format=1)
    with pytest.raises(InputError, match="run: damaged: its arrays do not fit"):
        mean(Run(checkpoint=Checkpoint(path)))


def test_damaged_and_newer_checkpoints_are_refused(tmp_path):
    path = tmp_path / "run"
    for format, words in ((2, "Upgrade"), (1, "damaged")):
        save_arrays(path, {}, {"job": [1, 1]}, kind="Monte Carlo checkpoint", format=format)
        with pytest.raises(InputError, match=words):
            Checkpoint(path)


@pytest.mark.parametrize(
    ("names", "entry"),
    [("0", [-3, 1]), ("0", [1.5, 1]), ("0", ["2", 1]), ("", [1, 0]), ("01", [1, 1]), ("0", 1)],
)
def test_a_checkpoint_that_no_run_could_have_written_is_refused(tmp_path, names, entry):
    path, arrays = tmp_path / "run", {f"job.{name}": np.zeros(2) for name in names}
    save_arrays(path, arrays, {"job": entry}, kind="Monte Carlo checkpoint", format=1)
    with pytest.raises(InputError, match="damaged"):
        Checkpoint(path)


def test_reliability_stops_at_the_same_sample_with_a_run():
    variables = {"load": probability.normal(mean=0.0, std=1.0)}
    arguments = jax.random.key(0), lambda x: 4 - x["load"], variables
    whole, steps = (
        probability.importance_sampling(*arguments, cov=0.003, starts=2, run=run)
        for run in (None, Run())
    )
    assert whole.evaluations == steps.evaluations > 64 * 4096
    assert steps.value == pytest.approx(float(whole.value), rel=1e-6)
    assert abs(steps.value - norm.sf(4)) < 4 * steps.error


@pytest.mark.slow
def test_two_hosts_with_four_devices_agree_with_one():
    script = """
import json, sys, jax
from jaxowt.cli._long_run import long_run
from jaxowt.probability import expectation
with long_run("", None, sys.argv[2]) as run:
    offset = lambda key: 1e4 + jax.random.normal(key, (2,))
    found = expectation(jax.random.key(0), offset, samples=8 * 1500, chunk_size=8, run=run)
print(json.dumps([each.tolist() for each in found]))
"""
    np.testing.assert_allclose(printed(["-c", script], [1, 3]), mean(chunks=1500), rtol=2e-7)


def test_a_port_in_use_is_refused(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("cost", "--hosts", f"0/2@127.0.0.1:{taken.getsockname()[1]}")
    assert outcome.code == 2 and "cannot listen" in outcome.err


@pytest.mark.slow
def test_the_cost_command_resumes_and_refuses(cli, tmp_path):
    command = "cost", "--json", "--samples", 1, "--checkpoint", tmp_path / "run"
    assert cli(*command).json == cli(*command).json == cli(*command[:-2]).json
    for extra, words in (
        (("--seed", 1), "another run"),
        (("--report", tmp_path / "run"), "--report and --checkpoint need different files"),
        (("--hosts", "2"), "0/2@node1:7700"),
        (("--hosts", "2/2@127.0.0.1:7700"), "give 0 to 1"),
        (("--hosts", "0/2@127.0.0.1"), "free port"),
    ):
        outcome = cli(*command, *extra)
        assert outcome.code == 2 and words in outcome.err
