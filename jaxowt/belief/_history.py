"""What has happened to a joint so far, and its likelihood for one crack."""

from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxowt._shapes import check_shapes
from jaxowt.belief._methods import Methods
from jaxowt.fatigue._crack import between_years


class Record(NamedTuple):
    """One result of an inspection or a repair.

    Attributes:
        age: The years since the crack was new. They may be fractional, except on a chain.
        inspection: The number of the inspection method, from 1; 0 for a repair.
        repair: The number of the repair, from 1; 0 for an inspection.
        positive: The inspection detected a crack, or the repair cleared it.
        reading: A measured depth in mm, or NaN for none.
    """

    age: float | Array
    inspection: int | Array = 0
    repair: int | Array = 0
    positive: bool | Array = False
    reading: float | Array = float("nan")


class History(eqx.Module):
    """The records of one crack, which is known to have survived so far.

    Args:
        age: The years since it was new. They may be fractional, except on a chain.
        records: Its records. They are kept as one `Record` of arrays, padded with blank ones.
        born: The year of service in which it was new, for a growth law that changes with time.
    """

    age: Array
    records: Record
    born: Array

    def __init__(self, age: float = 0, records: Sequence[Record] = (), born: float = 0) -> None:
        # Blank records pad the list, so that one more seldom recompiles.
        blanks = [Record(0)] * (-len(records) % 4 if records else 4)
        columns = zip(*records, *blanks, strict=True)
        fractional = any(isinstance(x, float) for x in (age, *(each.age for each in records)))
        kinds = (float if fractional else int, int, int, bool, float)
        self.age, self.born = jnp.asarray(age, kinds[0]), jnp.asarray(born, float)
        self.records = Record(*map(jnp.asarray, columns, kinds))

    def log_likelihoods(
        self, methods: Methods, depth: Float[Array, " ages"]
    ) -> Float[Array, " records"]:
        """The log likelihood of each record, for one crack.

        Args:
            methods: The inspections and repairs that the records name.
            depth: The crack's depth in mm at each whole age from 0, (ages,).

        Returns:
            One value for each record, and 0 for each blank one, (records,).

        Raises:
            InputError: If `depth` is no vector.
        """
        check_shapes(depth=(depth, "ages"))
        return self.log_likelihoods_at(methods, between_years(depth, jnp.asarray(self.records.age)))

    def log_likelihoods_at(
        self, methods: Methods, seen: Float[Array, " records"]
    ) -> Float[Array, " records"]:
        """The log likelihood of each record, given the crack's depth on its day.

        Args:
            methods: The inspections and repairs that the records name.
            seen: The depth in mm at each of `records.age`, (records,).

        Returns:
            One value for each record, and 0 for each blank one, (records,).
        """
        records = self.records
        total = jnp.zeros_like(seen)
        for number, inspection in enumerate(methods.inspections, 1):
            value = inspection.log_likelihood(seen, records.positive, records.reading)
            total = jnp.where(records.inspection == number, value, total)
        for number, repair in enumerate(methods.repairs, 1):
            chance = jnp.where(records.positive, repair.clears(seen), 1 - repair.clears(seen))
            value = jnp.where(chance > 0, jnp.log(jnp.where(chance > 0, chance, 1.0)), -1e4)
            total = jnp.where(records.repair == number, value, total)
        return total
