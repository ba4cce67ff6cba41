"""Importing any module changes no setting and touches no device."""

import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import importlib, os, pkgutil, sys
import jaxowt
assert "jax" not in sys.modules

import jax
from jax._src import xla_bridge

def settings():
    return dict(jax.config.values), {k: v for k, v in os.environ.items() if k[:3] in ("JAX", "XLA")}

before = settings()
names = [each.name for each in pkgutil.walk_packages(jaxowt.__path__, "jaxowt.")]
for name in names:
    if not name.endswith("__main__"):
        importlib.import_module(name)
        config, environment = settings()
        assert before[0].items() <= config.items() and before[1] == environment, name
        assert not xla_bridge.backends_are_initialized(), name
assert len(names) > 200 and not jax.distributed.is_initialized()
jax.numpy.zeros(1)
assert xla_bridge.backends_are_initialized()  # So the check above could have failed.
"""


def test_importing_changes_no_setting_and_touches_no_device():
    plain = {name: value for name, value in os.environ.items() if name[:3] not in ("JAX", "XLA")}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=Path(__file__).parents[1],
        env=plain,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
