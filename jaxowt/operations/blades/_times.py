"""P(t_F) and P(t_R | t_F), by smoothing and by the beta fit (Nielsen et al., 3.2 and 4.4)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln
from jaxtyping import Array, Bool, Float

from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._numerics import dot
from jaxowt.operations.blades._chain import blade_tables
from jaxowt.operations.blades._cycles import BladeCycle
from jaxowt.operations.blades._minimum import minimise
from jaxowt.operations.logistics._warnings import WarningTable


@kernel
def blade_warnings(chain: MarkovChain, cycle: BladeCycle) -> WarningTable:
    """The times of detection and failure. The last month also holds all later failures.

    The `cycle` is the forward pass: the chance of a decision to repair in each month and state.
    The backward pass is the chance of failing so many months after each state. It does not depend
    on the rule, so this serves the rules with a threshold as well.

    The method is forward-backward smoothing (Nielsen et al., section 3.2).

    Args:
        chain: The blade's monthly chain, from `blade_chain`.
        cycle: A rule's cycle on that chain, from `assess_blade_rule`.

    Returns:
        P(t_F) and P(t_R | t_F), over the cycle's months.

    Raises:
        InputError: If the cycle does not fit the chain.
    """
    check_shapes(
        failures=(cycle.failures, "months"),
        repairs=(cycle.repairs, f"months {len(chain.start) - 1}"),
        surviving=(cycle.surviving, "months"),
    )
    tables, months = blade_tables(chain), len(cycle.failures)

    def step(later: Array, _: None) -> tuple[Array, Array]:
        return dot(later, tables.growth.T), later

    # Entry k: failure exactly k + 1 months on; and no failure within k months.
    first = jnp.stack([tables.risk, jnp.ones_like(tables.risk)])
    failing, lasting = jax.lax.scan(step, first, length=months)[1].swapaxes(0, 1)
    month = jnp.arange(months)
    lag = month[:, None] - month - 1
    joint = jnp.where(lag >= 0, dot(failing, cycle.repairs.T)[lag, month], 0.0)
    last = jnp.sum(lasting[jnp.maximum(lag[-1], 0)] * cycle.repairs, 1)
    joint = joint.at[-1].set(last.at[-1].set(0.0))
    missed = cycle.failures.at[-1].add(cycle.surviving[-1] + last[-1])
    total = joint.sum(1) + missed
    failure = dot(failing.at[-1].set(lasting[-1]), tables.start)
    return WarningTable(failure, joint / jnp.where(total > 0, total, 1.0)[:, None])


class BetaWarningFit(NamedTuple):
    """t_R / t_F as a beta variable, with α and β quadratic in t_F (Nielsen et al., section 4.4).

    Attributes:
        alpha: The coefficients of α for t_F in years, constant term first, (3,).
        beta: Those of β.
        detection_probability: That the damage is found before the failure, whatever t_F is.
        converged: Whether the gradient of the likelihood vanished.
    """

    alpha: Float[Array, " 3"]
    beta: Float[Array, " 3"]
    detection_probability: Float[Array, ""]
    converged: Bool[Array, ""]

    def table(self, failure: Float[Array, " months"]) -> WarningTable:
        """The fit by month.

        Args:
            failure: P(t_F) by month, (months,).

        Returns:
            That, with the fitted P(t_R | t_F).

        Raises:
            InputError: If `failure` has not one axis.
        """
        check_shapes(failure=(failure, "months"), alpha=(self.alpha, "3"), beta=(self.beta, "3"))
        return _beta_table(self, failure)


def _ratios(months: int) -> tuple[Array, Array, Array]:
    """log(t_R / t_F), log(1 − t_R / t_F), and where t_R comes before t_F."""
    month = jnp.arange(1.0, months + 1)
    earlier = month < month[:, None]
    ratio = jnp.where(earlier, month / month[:, None], 0.5)
    return jnp.log(ratio), jnp.log1p(-ratio), earlier


@kernel
def _beta_table(fit: BetaWarningFit, failure: Array) -> WarningTable:
    near, far, earlier = _ratios(len(failure))
    years = jnp.arange(1, len(failure) + 1)[:, None] / 12
    alpha, beta = (jnp.polyval(terms[::-1], years) for terms in (fit.alpha, fit.beta))
    shares = jax.nn.softmax((alpha - 1) * near + (beta - 1) * far, where=earlier)
    return WarningTable(failure, fit.detection_probability * jnp.where(earlier, shares, 0.0))


@kernel
def fit_beta_warnings(table: WarningTable) -> BetaWarningFit:
    """Maximum likelihood, with each pair of months weighted by its probability in `table`.

    That is the limit of the paper's fit to simulated pairs. It leaves out the catch-all last month.

    Args:
        table: P(t_F) and P(t_R | t_F), from `blade_warnings`.

    Returns:
        The six coefficients. Check `converged`.
    """
    months = len(table.failure)
    weights = (table.failure[:, None] * table.detection).at[-1].set(0.0)
    weights /= jnp.maximum(weights.sum(), 1e-30)
    near, far = ((weights * logs).sum(1) for logs in _ratios(months)[:2])
    x = jnp.arange(1, months + 1) / months

    def polynomials(free: Array) -> Array:
        # Exactly the quadratics that are positive from x = 0 to 1.
        start, bulge, end = jnp.exp(free.reshape(3, 2))
        middle = bulge - jnp.sqrt(start * end)
        return jnp.stack([start, 2 * (middle - start), start - 2 * middle + end], 1)

    def loss(free: Array) -> Array:
        alpha, beta = dot(polynomials(free), jnp.stack([x**0, x, x**2]))
        normaliser = gammaln(alpha) + gammaln(beta) - gammaln(alpha + beta)
        return jnp.sum(weights.sum(1) * normaliser - (alpha - 1) * near - (beta - 1) * far)

    best = minimise(loss, jnp.log(jnp.array([2.0, 2.0, 4.0, 4.0, 2.0, 2.0])))
    alpha, beta = polynomials(best.point) * (12 / months) ** jnp.arange(3.0)
    return BetaWarningFit(alpha, beta, table.detection_probability, best.converged)
