"""Stored kernels give what tracing gives. Each test's `fresh` stands for a later process."""

import os
import subprocess
import sys
import threading
import time

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxowt import _cache_slot, _kernels, belief, files, probability
from jaxowt.cli.cache import _kernels as _kernel_cache
from jaxowt.cli.cache._descriptions import Indescribable, describe, rebuild
from jaxowt.cli.cache._kernels import Cache
from jaxowt.probability._transforms import realise
from jaxowt.study.build._joint import crack_model


@pytest.fixture
def traces(monkeypatch, tmp_path):
    """Plugs the cache in, and lists the functions that it traces."""
    seen, trace = [], _kernel_cache._trace
    monkeypatch.setattr(_cache_slot, "fetch", lambda *x: Cache(str(tmp_path)).fetch(*x))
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
        cache, before = Cache(str(tmp_path)), set(threading.enumerate())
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
    slope = jax.grad(lambda mean: fresh(realise)(variables(mean), U)["load"])(2.0)
    np.testing.assert_allclose(slope, realise(variables(), U)["load"] / 2, rtol=1e-5)
    assert not traces


def test_studies_and_models_come_back_whole():
    study = files.example_study("joint")
    for tree in (study, crack_model(study.hotspots[0], 5), belief.History()):
        assert rebuild(describe(jax.tree.structure(tree))) == jax.tree.structure(tree)


def test_only_old_folders_of_kernels_are_removed(tmp_path):
    old, recent, foreign = (tmp_path / "kernels" / name for name in ("a" * 24, "b" * 24, "mine"))
    for folder, days in ((old, 15), (recent, 13), (foreign, 99)):
        folder.mkdir(parents=True)
        os.utime(folder, (time.time() - days * 86400,) * 2)
    _kernel_cache._folder(str(tmp_path))
    assert [folder.exists() for folder in (old, recent, foreign)] == [False, True, True]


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
