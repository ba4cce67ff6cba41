import json
import os
import tempfile
from typing import NamedTuple

import jaxtyping
import pytest

from jaxowt.cli._app import _configure_jax

# Most of the time goes on compiling, so do it as the command line does, into a cache of this run.
_CACHE = tempfile.TemporaryDirectory()
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", _CACHE.name)
_configure_jax(["plan"])

# Check the annotated shapes of the numerical folders while the tests run.
PURE = "probability loads fatigue costs sensors belief planning operations".split()  # noqa: SIM905
jaxtyping.install_import_hook(
    [f"jaxowt.{name}" for name in PURE],
    "beartype.beartype(conf=__import__('beartype').BeartypeConf(is_pep484_tower=True))",
)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture(scope="session")
def shared():
    """`shared("data/...")` is that path beside the checkout; the test skips where it is absent."""
    import experiments

    def find(relative):
        try:
            return experiments.shared(relative)
        except experiments.Skipped as reason:
            pytest.skip(str(reason))

    return find


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """`cli("plan", path)` runs the command line in this process."""
    from jaxowt.cli import main

    def run(*arguments):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(os, "environ", {**os.environ, "XDG_CACHE_HOME": str(tmp_path)})
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
