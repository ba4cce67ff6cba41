"""The tables that a planner needs, whichever model they come from."""

import equinox as eqx
from jaxtyping import Array, Float


class AbstractDeterioration(eqx.Module):
    """The hidden states of a POMDP over the coming years, with their observation model.

    `ages` counts one more than `years`: index 0 is today, and index k the end of the k-th year.

    Attributes:
        start: The belief today, (states,).
        risk: The probability of failing within a year, from each state at its start,
            (years, states).
        transition: From and to, (years, states, states). `None` where a state is a whole life, and
            so never changes.
        likelihood: The probability of each outcome of each inspection in each state,
            (ages, inspections, outcomes, states).
        success: The probability that each repair clears the crack, (ages, repairs, states); `None`
            where all are sure to.
        load_classes: 1 where a state belongs to a class of load, which can outlast a repair,
            (classes, states).
        depth: The mean crack depth in mm, for display, (ages, states).
    """

    start: eqx.AbstractVar[Float[Array, " states"]]
    risk: eqx.AbstractVar[Float[Array, "years states"]]
    transition: eqx.AbstractVar[Float[Array, "years states states"] | None]
    likelihood: eqx.AbstractVar[Float[Array, "ages inspections outcomes states"]]
    success: eqx.AbstractVar[Float[Array, "ages repairs states"] | None]
    load_classes: eqx.AbstractVar[Float[Array, "classes states"]]
    depth: eqx.AbstractVar[Float[Array, "ages states"]]
