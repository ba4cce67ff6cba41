"""The planning problem of Hlaing's chapter 2, on lives and on the thesis' chains."""

import jax
import jax.numpy as jnp

from jaxowt import belief, fatigue, planning

YEARS, CRITICAL, DISCOUNT, THRESHOLD = 20, 16.0, 0.94, 5.4898


def eddy_current(threshold: float = THRESHOLD) -> belief.Methods:
    """Table 2.4."""
    pod = belief.SignalResponsePoD(7.3074, 2.092, 4.189, threshold)
    return belief.Methods((belief.Inspection(pod),))


def costs(repair: float = 12e3, *, failure: float = 1e6, as_coded: bool = False) -> planning.Costs:
    """Section 2.5.3. The author's code charges everything a year later, and inspections two."""
    lag = DISCOUNT if as_coded else 1.0
    return planning.Costs(failure * lag, [1e3 * lag**2], [repair * lag], DISCOUNT)


def sampler(model: fatigue.CrackModel, threshold: float = THRESHOLD) -> belief.Sampler:
    return belief.make_sampler(jax.random.key(0), model, eddy_current(threshold), years=YEARS)


def problem(model: belief.AbstractDeterioration, prices: planning.Costs) -> planning.Problem:
    return planning.Problem(model, model, prices, one_action_a_year=True)


def chain(lives: belief.Sampler, *, linear_from: float | None = None) -> belief.MarkovChain:
    """40 states: even in log depth from 0.01 mm, or as Table 2.5 has them."""
    edges = jnp.geomspace(0.01, CRITICAL, 39)
    if linear_from is not None:
        edges = jnp.linspace(linear_from, CRITICAL, 39)
    return belief.MarkovChain.from_lives(jax.random.key(1), lives, edges)
