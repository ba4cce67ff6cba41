"""Markov chains on crack depth: from given matrices, or counted from a crack model's lives."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.belief._deterioration import AbstractDeterioration
from jaxowt.belief._history import History
from jaxowt.belief._lives import CHUNK, Sampler
from jaxowt.belief._methods import Methods
from jaxowt.belief._numerics import dot


def check_probabilities(name: str, rows: ArrayLike) -> None:
    """Refuse concrete `rows` that are not probability distributions along their last axis."""
    if isinstance(rows, Tracer):
        return
    rows = np.asarray(rows, float)
    totals = rows.sum(-1)
    for bad, problem in (
        (~np.all(rows >= 0, -1), "holds a negative or missing value"),
        (np.abs(totals - 1) > 1e-5, "sums to {:.6g}, not to 1"),
    ):
        if bad.any():
            index = np.unravel_index(bad.argmax(), bad.shape)
            place = ".".join([name, *map(str, index)])
            raise InputError(
                f"{place}: the row {problem.format(totals[index])}. "
                "Give probabilities that sum to 1 in each row."
            )


class MarkovChain(AbstractDeterioration):
    """Hidden states that change from year to year (Hlaing, section 2.3).

    Build one with `from_matrices`, `from_depths` or `from_lives`. `ages` counts one more than
    `years`: index 0 is today.

    Attributes:
        start: The belief today, (states,).
        risk: The probability of failing within a year, from each state at its start,
            (years, states).
        transition: From and to, (years, states, states).
        likelihood: The probability of each outcome of each inspection in each state,
            (ages, inspections, outcomes, states).
        success: The probability that each repair clears the crack, (ages, repairs, states); `None`
            where all are sure to.
        load_classes: 1 where a state belongs to a class of load, which can outlast a repair,
            (classes, states).
        depth: The mean crack depth in mm, for display, (ages, states).
    """

    start: Float[Array, " states"]
    risk: Float[Array, "years states"]
    transition: Float[Array, "years states states"]  # ty: ignore[incompatible-mutable-override]
    likelihood: Float[Array, "ages inspections outcomes states"]
    success: Float[Array, "ages repairs states"] | None
    load_classes: Float[Array, "classes states"]
    depth: Float[Array, "ages states"]

    @classmethod
    def from_matrices(
        cls,
        start: ArrayLike,
        transition: ArrayLike,
        likelihood: ArrayLike,
        *,
        years: int,
        failed: ArrayLike | None = None,
        success: ArrayLike | None = None,
        depth: ArrayLike | None = None,
    ) -> "MarkovChain":
        """A chain from given probabilities.

        Args:
            start: The belief today, (states,).
            transition: From and to, (states, states); or one such matrix for each age, the last
                then repeating.
            likelihood: The probability of each outcome, (inspections, states, outcomes).
            years: The number of steps.
            failed: 1 for each failed state, (states,); by default the last. Entering one is a
                failure.
            success: The probability that each repair clears the crack, (repairs, states). By
                default all are sure to.
            depth: Each state's depth in mm, for display, (states,); by default its number.

        Returns:
            The chain.

        Raises:
            InputError: If a shape is wrong, or a row does not sum to one.
        """
        start, transition, likelihood = (
            jnp.asarray(x, float) for x in (start, transition, likelihood)
        )
        states = check_shapes(
            start=(start, "states"),
            failed=(failed, "states"),
            success=(success, "repairs states"),
            depth=(depth, "states"),
        )["states"]
        if transition.shape[-2:] != (states, states) or likelihood.shape[1:-1] != (states,):
            raise InputError(
                f"With {states} states, give transition as ({states}, {states}) and likelihood as "
                f"(inspections, {states}, outcomes), not {transition.shape} and {likelihood.shape}."
            )
        for name, rows in (
            ("start", start),
            ("transition", transition),
            ("likelihood", likelihood),
        ):
            check_probabilities(name, rows)
        transition = transition.reshape(-1, states, states)
        transition = transition[np.minimum(np.arange(years), len(transition) - 1)]
        broken = jnp.eye(states)[-1] if failed is None else jnp.asarray(failed, float)

        def by_age(table: ArrayLike) -> Array:
            return jnp.broadcast_to(jnp.asarray(table, float), (years + 1, *jnp.shape(table)))

        return cls(
            start=start,
            risk=dot(transition, broken) * (1 - broken),
            transition=transition,
            likelihood=by_age(likelihood.swapaxes(1, 2)),
            success=None if success is None else by_age(success),
            load_classes=jnp.ones((1, states)),
            depth=by_age(jnp.arange(states) if depth is None else depth),
        )

    @classmethod
    def from_depths(
        cls,
        start: ArrayLike,
        transition: ArrayLike,
        depth: ArrayLike,
        methods: Methods,
        *,
        years: int,
        failed: ArrayLike | None = None,
    ) -> "MarkovChain":
        """A chain whose states stand for depths, which the inspections and repairs act on.

        Args:
            start: The belief today, (states,).
            transition: As for `from_matrices`.
            depth: Each state's depth in mm, (states,).
            methods: The inspections and repairs.
            years: The number of steps.
            failed: 1 for each failed state, (states,); by default the last.

        Returns:
            The chain.

        Raises:
            InputError: If a shape is wrong, or a row does not sum to one.
        """
        check_shapes(start=(start, "states"), depth=(depth, "states"))
        depth = jnp.asarray(depth, float)
        success = methods.success(depth)
        return cls.from_matrices(
            start,
            transition,
            methods.likelihood(depth).swapaxes(0, 1),
            years=years,
            failed=failed,
            success=None if success is None else success.T,
            depth=depth,
        )

    @classmethod
    def from_lives(
        cls, key: PRNGKeyArray, sampler: Sampler, edges: ArrayLike, *, chunks: int = 64
    ) -> "MarkovChain":
        """The depth × age chain of Hlaing's section 2.3.1, counted from lives.

        Inspections see a bin's midpoint. Such a chain forgets that a fast crack stays fast, so it
        promises less cost than its policies incur.

        Args:
            key: A JAX random key.
            sampler: From `make_sampler`.
            edges: The rising upper edges of the bins in mm, (states - 1,). The last should be the
                critical depth; the last state is failure.
            chunks: The number of sets of 8,192 lives.

        Returns:
            The chain over the sampler's years.

        Raises:
            InputError: If `edges` is no vector.
        """
        check_shapes(edges=(edges, "edges"))
        edges = jnp.asarray(edges, float)
        counts = _count_transitions(key, sampler, edges, chunks)
        totals = counts.sum(2, keepdims=True)
        stay = jnp.eye(len(edges) + 1)
        transition = jnp.where(totals > 0, counts / jnp.where(totals > 0, totals, 1.0), stay)
        midpoints = (jnp.append(0.0, edges) + jnp.append(edges, edges[-1])) / 2
        start = totals[0, :, 0] / totals[0].sum()
        return cls.from_depths(start, transition, midpoints, sampler.methods, years=sampler.years)

    def given(
        self, history: History, methods: Methods, *, years: int
    ) -> tuple["MarkovChain", Float[Array, " events"]]:
        """The chain from today on, given a history and survival so far (Hlaing, Eq 2.21 and 2.22).

        The chain must begin with a new crack, and its last state must be failure.

        Args:
            history: The records, in the order of time.
            methods: The inspections and repairs that they name.
            years: The number of steps after the history's age.

        Returns:
            The chain; and the probability of that survival, then of each record given those before
            it, (1 + records,).
        """
        records = history.records
        logs = jax.vmap(history.log_likelihoods, (None, 1))(methods, self.depth)
        alive, numbers = jnp.arange(len(self.start)) < len(self.start) - 1, jnp.arange(len(logs.T))

        def filtered(first: Array) -> tuple[Array, Array]:
            """The belief and the log evidence, with the first records alone."""

            def year(belief: Array, age: Array) -> tuple[Array, Array]:
                seen = jnp.sum(jnp.where((records.age == age) & (numbers < first), logs, 0.0), 1)
                shift = jax.lax.stop_gradient(jnp.max(seen, where=belief > 0, initial=-1e9))
                belief *= jnp.exp(jnp.minimum(seen - shift, 0.0))
                belief = jnp.where(
                    age < history.age, dot(belief, self.transition[age]) * alive, belief
                )
                mass = jnp.maximum(belief.sum(), 1e-18)
                return belief / mass, shift + jnp.log(mass)

            belief, evidence = jax.lax.scan(year, self.start, jnp.arange(len(self.risk)))
            return belief, evidence.sum()

        beliefs, evidence = jax.vmap(filtered)(jnp.arange(len(numbers) + 1))

        def window(table: Array) -> Array:
            extra = len(table) - len(self.risk)
            return jax.lax.dynamic_slice_in_dim(table, history.age, years + extra)

        tables = self.risk, self.transition, self.likelihood, self.success
        start, *by_age = beliefs[-1], *jax.tree.map(window, tables)
        chain = type(self)(start, *by_age, self.load_classes, window(self.depth))
        return chain, jnp.exp(jnp.diff(evidence, prepend=0.0))


@kernel
def _count_transitions(key: PRNGKeyArray, sampler: Sampler, edges: Array, chunks: int) -> Array:
    states = len(edges) + 1

    def add(counts: Array, chunk_key: PRNGKeyArray) -> tuple[Array, None]:
        lives = sampler.draw(chunk_key, CHUNK)
        bins = jnp.searchsorted(edges[:-1], lives.depth, side="right", method="compare_all")
        state = jnp.where(lives.failed > 0.5, states - 1, bins)
        index = jnp.arange(sampler.years), state[:, :-1], state[:, 1:]
        return counts + jnp.zeros_like(counts).at[index].add(lives.weights[:, None]), None

    zero = jnp.zeros((sampler.years, states, states))
    return jax.lax.scan(add, zero, jax.random.split(key, chunks))[0]
