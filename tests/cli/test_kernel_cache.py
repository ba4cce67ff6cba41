"""Stored kernels give what tracing gives. Each test's `fresh` stands for a later process."""

import json
import os
import subprocess
import sys
import threading

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest

from jaxowt import _cache_slot, _kernels, belief, files, probability
from jaxowt._field_order import with_sorted_fields
from jaxowt.cli.cache import _kernels as _kernel_cache
from jaxowt.cli.cache._descriptions import Indescribable, describe, rebuild
from jaxowt.cli.cache._kernels import KernelCache
from jaxowt.cli.cache._upkeep import trim
from jaxowt.probability._transforms import realise
from jaxowt.study.build._joint import crack_model


@pytest.fixture
def traces(monkeypatch, tmp_path):
    """Plugs the cache in, and lists the functions that it traces."""
    seen, trace = [], _kernel_cache._trace
    monkeypatch.setattr(_cache_slot, "fetch", lambda *x: KernelCache(str(tmp_path)).fetch(*x))
    monkeypatch.setattr(_kernel_cache, "_trace", lambda f, *rest: seen.append(f) or trace(f, *rest))
    return seen


def fresh(function):
    return _kernels.kernel(function)


def variables(mean=2.0):
    return {"load": probability.lognormal(mean=mean, cov=0.1), "fixed": 3}


U = jnp.array([0.7])


def test_a_stored_kernel_is_not_traced_again_and_takes_new_numbers(traces):
    fresh(realise)(variables(), U)
    assert eqx.tree_equal(fresh(realise)(variables(5.0), U), realise(variables(5.0), U), rtol=1e-6)
    assert len(traces) == 1


@pytest.mark.parametrize(
    "change",
    [{"fixed": 4}, {"fixed": 3.0}, {"load": probability.normal(mean=2.0, cov=0.1)}, {"more": 1}],
)
def test_another_static_part_is_another_kernel(traces, change):
    fresh(realise)(variables(), U)
    changed = variables() | change
    assert eqx.tree_equal(fresh(realise)(changed, U), jax.jit(realise)(changed, U), rtol=1e-6)
    assert len(traces) == 2


def test_precision_is_part_of_the_signature(traces):
    fresh(realise)({"fixed": 3}, U)
    with jax.enable_x64(True):
        assert fresh(realise)({"fixed": 3}, U)["fixed"].dtype == np.float64


def test_a_damaged_file_is_replaced(traces, tmp_path):
    expected = fresh(realise)(variables(), U)
    (path,) = tmp_path.glob("kernels/*/*")
    path.write_bytes(path.read_bytes()[:-9])
    for _ in range(2):
        assert eqx.tree_equal(fresh(realise)(variables(), U), expected)
    assert len(traces) == 2


def test_the_kernels_that_followed_last_time_are_loaded_ahead(monkeypatch, tmp_path):
    for steps in ((3, 4), (3,)):
        cache, before = KernelCache(str(tmp_path)), set(threading.enumerate())
        monkeypatch.setattr(_cache_slot, "fetch", cache.fetch)
        assert [fresh(realise)({"fixed": n}, U)["fixed"] for n in steps] == list(steps)
        for thread in set(threading.enumerate()) - before:
            thread.join()
        cache.close()
    assert len(cache._loaded) == 2


def test_closures_and_users_functions_are_never_stored(traces, tmp_path):
    for scale in (2.0, 3.0):
        assert fresh(lambda x, scale=scale: scale * x)(jnp.ones(())) == scale
    assert not list(tmp_path.glob("kernels/*/*"))
    with pytest.raises(Indescribable):
        describe(variables)
    for foreign in ({"name": "os:getcwd"}, {"call": ["builtins:len", {"tuple": ["text"]}]}):
        with pytest.raises(Indescribable):
            rebuild(foreign)


def test_gradients_pass_through_a_kernel(traces):
    gradient = jax.grad(lambda mean: fresh(realise)(variables(mean), U)["load"])(2.0)
    np.testing.assert_allclose(gradient, realise(variables(), U)["load"] / 2, rtol=1e-5)
    assert not traces


def test_studies_and_models_come_back_whole():
    study = files.example_study("joint")
    for tree in (study, crack_model(study.hotspots[0], 5), belief.History()):
        structure = jax.tree.structure(with_sorted_fields(tree))
        assert rebuild(describe(structure)) == structure
    with pytest.raises(Indescribable):  # NumPyro's own order of fields does not last.
        describe(jax.tree.structure(dist.Normal(0.0, 1.0)))


NESTED = """
import json, sys
import jax, numpy as np, numpyro.distributions as dist
from jaxowt import _cache_slot, _kernels, probability
from jaxowt._field_order import with_sorted_fields
from jaxowt.cli.cache import _kernels as cache
from jaxowt.probability._transforms import realise
from jaxowt.probability.monte_carlo._digest import job_digest
from jaxowt.probability.monte_carlo._driver import AbstractJob

class Job(AbstractJob):
    load: dist.Distribution
    def sampler(self):
        return lambda key: jax.jit(lambda load: load.icdf(jax.random.uniform(key)))(self.load)

traced, trace = [], cache._trace
cache._trace = lambda *request: traced.append(1) or trace(*request)
_cache_slot.fetch = cache.KernelCache(sys.argv[1]).fetch
a, b, c = np.float32([100, 0.1, 3])
given = {
    "ours": probability.lognormal(median=a, cov=b),
    "nested": dist.LogNormal(np.log(a), b),
    "truncated": dist.TruncatedNormal(a, c, low=a - c, high=a + c),
    "moved": dist.TransformedDistribution(dist.Normal(a, c), dist.transforms.AffineTransform(c, b)),
}
medians = _kernels.kernel(realise)(given, np.zeros(4, np.float32))
back = _kernels.kernel(dict)(given)
assert [type(back[name]) for name in given] == [type(each) for each in given.values()]
print(json.dumps({
    "medians": [float(medians[name]) for name in given],
    "returned": [float(back[name].icdf(0.5)) for name in given],
    "digest": job_digest(jax.random.key(0), Job(given["moved"]))[0],
    "order": [dist.Normal.gather_pytree_data_fields(), dist.Normal.gather_pytree_aux_fields()],
    "traced": len(traced),
}))
"""


def test_nested_distributions_mean_the_same_under_another_hash_seed(tmp_path):
    def run(seed):
        command, seeded = [sys.executable, "-c", NESTED, tmp_path], {"PYTHONHASHSEED": str(seed)}
        return json.loads(subprocess.check_output(command, env=os.environ | seeded))

    first, second = run(0), run(1)
    assert all(a != b for a, b in zip(first["order"], second["order"], strict=True))
    for each in (first, second):
        assert each["medians"] == pytest.approx([100, 100, 100, 13], rel=1e-5)
        assert each["returned"] == pytest.approx([100, 100, 100, 13], rel=1e-5)
    assert (first["traced"], second["traced"]) == (2, 0)
    assert first["digest"] == second["digest"]


class Shifted(dist.Normal):
    def icdf(self, q):
        return super().icdf(q) + 1


def test_a_users_own_distribution_passes_through_and_is_never_stored(traces):
    back = fresh(dict)({"load": Shifted(jnp.array(100.0), jnp.array(3.0))})["load"]
    assert type(back) is Shifted and back.icdf(0.5) == 101 and not traces


def test_a_cut_off_entry_of_jax_is_written_again(tmp_path):
    script = """
import pathlib, sys, jax, numpy as np
from jaxowt.cli.cache._caching import caching
with caching():
    jax.jit(jax.lax.cos)(np.float32(0))
    (entry,) = pathlib.Path(sys.argv[1]).glob("*-cache")
    entry.write_bytes(entry.read_bytes()[:100])
    jax.clear_caches()
    print(jax.jit(jax.lax.cos)(np.float32(0)), entry.stat().st_size > 100)
"""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script, tmp_path]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1.0 True\n", "")


@pytest.mark.parametrize(("jax_entries", "gone"), [(True, [2, 3, 4]), (False, [3])])
def test_the_oldest_entries_make_room_and_other_files_stay(tmp_path, jax_entries, gone):
    oldest_first = [
        "notes-cache",
        f"kernels/{'b' * 24}/notes.txt",
        f"jit_old-{'a' * 64}-cache",
        f"kernels/{'a' * 24}/old-{'a' * 32}",
        f"kernels/{'b' * 24}/old-{'a' * 32}.order",
        f"jit_new-{'a' * 64}-cache",
        f"kernels/{'b' * 24}/new-{'a' * 32}",
    ]
    paths = [tmp_path / name for name in oldest_first]
    for age, path in enumerate(paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(bytes(100))
        os.utime(path, (age, age))
    trim(tmp_path, jax_entries=jax_entries, most_bytes=250)
    assert [place for place, path in enumerate(paths) if not path.exists()] == gone
    assert not paths[3].parent.exists()


@pytest.mark.slow
def test_a_second_process_prints_the_same_and_stores_nothing(tmp_path):
    (tmp_path / "chain.toml").write_text(files.example_text("chain"))
    command = [sys.executable, "-m", "jaxowt", "plan", tmp_path / "chain.toml", "--json"]
    environment, runs = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "cache")}, []
    for _ in range(2):
        done = subprocess.run(command, env=environment, capture_output=True, check=True)
        kernels = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/kernels/*/*")}
        runs.append((done.stdout, kernels))
    assert runs[0] == runs[1] and len(runs[0][1]) > 5
