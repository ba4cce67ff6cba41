"""The list of commands, and what happens around every one of them."""

import atexit
import gc
import importlib.metadata
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from jaxowt import __version__
from jaxowt._errors import InputError
from jaxowt.cli import (
    _agents,
    _assess,
    _blades,
    _cost,
    _example,
    _farm,
    _loads,
    _peek,
    _plan,
    _policy,
    _schedule,
    _sensor,
    _value,
)
from jaxowt.cli.cache._caching import caching, default_folder
from jaxowt.report._text import printable

app = typer.Typer(
    help="Decide when to inspect, monitor and repair offshore wind turbines.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(_assess.assess)
app.command()(_plan.plan)
app.command("next")(_policy.next_action)
app.command()(_policy.export)
app.command()(_value.value)
app.command()(_cost.cost)
app.command()(_blades.blades)
app.command()(_farm.farm)
app.command()(_schedule.schedule)
app.command()(_peek.peek)
app.command()(_loads.loads)
app.add_typer(_sensor.app, name="sensor")
app.add_typer(_agents.app, name="agents")
app.command()(_example.example)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"jaxowt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the release.")
    ] = False,
) -> None:
    """Options that come before any command."""


def _configure_jax(arguments: Sequence[str] = ()) -> None:
    """Ask JAX, before it is imported, to compile quickly and to cache the result if it can."""
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # Source locations in compiled code serve profilers alone, and slow every start.
    os.environ.setdefault("JAX_INCLUDE_FULL_TRACEBACKS_IN_LOCATIONS", "0")
    command = arguments[0] if arguments else ""
    if importlib.metadata.version("jaxlib").startswith("0.10.") and command != "sensor":
        # The older CPU code generator compiles in half the time. XLA aborts on a flag that it
        # does not know, so only releases known to have these get them. Networks run at half
        # the speed with it, which costs a sensor more than it saves.
        flags = "--xla_cpu_use_fusion_emitters=false"
        if command in ("plan", "next", "export"):  # These compile a fifth faster, and run as fast.
            flags += " --xla_backend_extra_options="
            flags += "xla_cpu_disable_loop_unrolling,xla_cpu_disable_slp_vectorizer"
        os.environ.setdefault("XLA_FLAGS", flags)
    try:
        default_folder().mkdir(parents=True, exist_ok=True)
    except OSError:
        return
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(default_folder()))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command. Bad input exits with 2."""
    _configure_jax(sys.argv[1:] if arguments is None else arguments)
    # Importing and tracing make many objects that stay. Searching them for garbage, as they are
    # made and again at the exit, would take a quarter of a warm command's time.
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # A console may lack a character of a name.
    try:
        with caching():
            app(arguments, prog_name="jaxowt")
    except InputError as error:
        print(printable(f"error: {error}"), file=sys.stderr)
        sys.exit(2)
