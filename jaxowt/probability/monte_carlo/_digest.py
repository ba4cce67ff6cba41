"""The name by which a checkpoint and the other hosts know a job."""

import hashlib
import re
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from jaxowt._field_order import with_sorted_fields
from jaxowt.probability._traced import constants


def job_digest(key: PRNGKeyArray, job: Any) -> tuple[str, Any]:
    """A digest of all that a chunk computes, and the shapes of a chunk's results.

    The key and the job are closed over, so only their numbers that a chunk uses count.
    The program is lowered for the CPU wherever it runs, so the devices change nothing.
    """
    # A tracer cannot index a NumPy array.
    job = jax.tree.map(lambda x: jnp.asarray(x) if eqx.is_array(x) else x, with_sorted_fields(job))
    traced = jax.jit(lambda: job.sampler()(key)).trace()
    program = traced.lower(lowering_platforms=("cpu",)).as_text()
    # The lowered program numbers its Python callbacks; the printed one names them.
    printed = re.sub(r" at 0x[0-9a-fA-F]+", "", str(traced.jaxpr))
    digest = hashlib.sha256((program + printed).encode())
    for constant in constants(traced.jaxpr):  # Lowering may make arguments of the large ones.
        digest.update(constant.tobytes())
    return digest.hexdigest()[:32], traced.out_info
