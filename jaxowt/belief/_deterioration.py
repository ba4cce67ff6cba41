"""The tables that a planner needs, whichever model they come from."""

import equinox as eqx
from jaxtyping import Array, Float


class AbstractDeterioration(eqx.Module):
    """A finite set of hidden states over the coming years.

    `ages` counts one more than `years`: index 0 is now, and index k the end of the k-th year.
    """

    start: eqx.AbstractVar[Float[Array, " states"]]
    """The belief now."""
    risk: eqx.AbstractVar[Float[Array, "years states"]]
    """The probability of failing within a year, from each state at its start."""
    transition: eqx.AbstractVar[Float[Array, "years states states"] | None]
    """From, to. `None` where a state is a whole life, and so never changes."""
    likelihood: eqx.AbstractVar[Float[Array, "ages inspections outcomes states"]]
    success: eqx.AbstractVar[Float[Array, "ages repairs states"] | None]
    """The probability that a repair clears the crack. `None` where all are sure to."""
    load_classes: eqx.AbstractVar[Float[Array, "classes states"]]
    """1 where a state belongs to a class of load, which can outlast a repair."""
    depth: eqx.AbstractVar[Float[Array, "ages states"]]
    """The mean crack depth in mm, for display."""
