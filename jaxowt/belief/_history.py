"""What has happened to a joint so far, and its likelihood for one crack."""

from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxowt.belief._methods import Methods


class Record(NamedTuple):
    """One result, `age` years after the crack was new. Methods are numbered from 1."""

    age: int | Array
    inspection: int | Array = 0
    repair: int | Array = 0
    positive: bool | Array = False  # The inspection detected a crack, or the repair cleared it.
    reading: float | Array = float("nan")  # A measured depth in mm.


class History(eqx.Module):
    """The records of one crack, which is known to have survived to `age`."""

    age: Array
    records: Record  # Of arrays.

    def __init__(self, age: int = 0, records: Sequence[Record] = ()) -> None:
        # Blank records pad the list, so that one more seldom recompiles.
        blanks = [Record(0)] * (-len(records) % 4 if records else 4)
        columns = zip(*records, *blanks, strict=True)
        kinds = (int, int, int, bool, float)
        self.age = jnp.asarray(age, int)
        self.records = Record(*map(jnp.asarray, columns, kinds))

    def log_likelihoods(
        self, methods: Methods, depth: Float[Array, " ages"]
    ) -> Float[Array, " records"]:
        """The log likelihood of each record, for a crack with these depths by age."""
        records = self.records
        seen = depth[records.age]
        total = jnp.zeros_like(seen)
        for number, inspection in enumerate(methods.inspections, 1):
            value = inspection.log_likelihood(seen, records.positive, records.reading)
            total = jnp.where(records.inspection == number, value, total)
        for number, repair in enumerate(methods.repairs, 1):
            chance = jnp.where(records.positive, repair.clears(seen), 1 - repair.clears(seen))
            value = jnp.where(chance > 0, jnp.log(jnp.where(chance > 0, chance, 1.0)), -1e4)
            total = jnp.where(records.repair == number, value, total)
        return total
