"""Draws from the exact posterior of each member's weights, by the No-U-Turn sampler."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray
from numpyro.diagnostics import split_gelman_rubin
from numpyro.infer import NUTS

from jaxowt.sensors._network import Form
from jaxowt.sensors.training._variational import WeightModel, WeightPosterior

KEPT = 8  # Draws of each chain that a sensor keeps.
_DEPTH = 7  # A network's posterior is so narrow that most trees reach any limit.
_WATCHED = 32  # Rows at which the chains' predictions are checked.


@functools.lru_cache(maxsize=8)
def _chain(spec: WeightModel) -> Callable[..., Any]:
    steps, exact = spec.settings.nuts_draws, spec.objective.exact
    assert exact is not None

    def run(
        key: Array, first: Array, start: Array, form: Form, x: Array, y: Array, seen: Array
    ) -> Any:
        def potential(weights: Array) -> Array:
            rows = exact(spec.outputs(form, weights, x), y)
            return -spec.log_prior(weights, start) - (seen * rows).sum()

        # A short warm-up cannot learn a mass for each of thousands of weights.
        sampler = NUTS(
            potential_fn=potential, step_size=0.01, adapt_mass_matrix=False, max_tree_depth=_DEPTH
        )
        watched = x[:: -(-len(x) // _WATCHED)]

        def step(state: Any, _: None) -> tuple[Any, Any]:
            state = sampler.sample(state, (), {})
            return state, (state.z, state.diverging, spec.outputs(form, state.z, watched)[:, 0])

        trace = jax.lax.scan(step, sampler.init(key, steps, first), length=2 * steps)[1]
        weights, diverging, predictions = (each[steps:] for each in trace)
        return weights[np.linspace(0, steps - 1, KEPT).astype(int)], diverging, predictions

    return jax.jit(run)


def sample(
    key: PRNGKeyArray,
    spec: WeightModel,
    form: Form,
    x: Float[np.ndarray, "rows features"],
    y: Float[np.ndarray, "rows ..."],
    seen: list[Int[np.ndarray, " _"]],
    fitted: WeightPosterior,
    start: Float[np.ndarray, "members weights"] | None,
    on_chain: Callable[[int], None],
) -> tuple[WeightPosterior, list[str]]:
    """A chain from each `fitted` member, on its `seen` rows. Each kept draw becomes a member."""
    chains, data = [], (np.float32(x), np.float32(y))
    for index, first in enumerate(fitted.mean):
        mask = np.float32(np.isin(np.arange(len(x)), seen[index]))
        centre = first if start is None else start[index]
        found = _chain(spec)(jax.random.fold_in(key, index), first, centre, form, *data, mask)
        chains.append(jax.device_get(found))
        on_chain(index + 1)
    weights, diverging, predictions = map(np.stack, zip(*chains, strict=True))
    # Chains learn from different rows, so each is compared with itself.
    r_hat = float(np.median([split_gelman_rubin(each[None]) for each in predictions]))
    notes = [
        f"NUTS: {diverging.mean():.1%} of the draws diverged, and the median split R-hat of the "
        f"predictions is {r_hat:.2f}."
    ]
    if not (r_hat < 1.1 and diverging.mean() < 0.05):
        notes[0] += " The chains have not settled: take more draws, or a smaller network."
    draws = weights.swapaxes(0, 1).reshape(-1, weights.shape[-1])
    return WeightPosterior(draws, np.zeros_like(draws), fitted.scores, draws), notes
