"""The columns that load a tubular section, and the stress at each position around it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.loads._section import TubularSection, section_stress
from jaxowt.tables import Table
from jaxowt.tables.quantities._quantity import read_quantity
from jaxowt.tables.quantities._units import FORCE, MOMENT
from jaxowt.tables.signals._totals import LoadTotals

SECTION = "section"
"""The name of the channel that holds the stress."""


@dataclass(frozen=True)
class SectionColumns:
    """A tube, and the columns that hold its loads. Messages name each field by its flag.

    Attributes:
        tube: Its size in mm, and its stress concentration factor.
        moment_x: The column of the bending moment about the x axis.
        moment_y: That about the y axis. One of the two may be left out.
        axial_force: The column of the force along the tube, positive in tension. A name with a
            minus sign before it, here or for a moment, reverses that column's sign.
        positions: How many are counted, evenly around the circumference from the x axis on.
        angle: The one position to count instead, in degrees from the x axis towards the y axis.
        moment_unit: The moments' unit, such as `kN-m`, for files that give none.
        force_unit: The same for the force, such as `kN`.
    """

    tube: TubularSection
    moment_x: str | None = None
    moment_y: str | None = None
    axial_force: str | None = None
    positions: int = 36
    angle: float | None = None
    moment_unit: str | None = None
    force_unit: str | None = None

    def __post_init__(self) -> None:
        check_tube(*self.tube)
        if self.moment_x is None and self.moment_y is None and self.axial_force is None:
            raise InputError("A section needs its loads. Give --moment-x and --moment-y.")
        if len(set(self.columns)) < len(self.columns):
            raise InputError("The section's loads name one column twice. Give each its own.")
        if not 4 <= self.positions <= 360:
            raise InputError(f"--positions is {self.positions}. Give 4 to 360, or one --angle.")
        if self.angle is not None and not math.isfinite(self.angle):
            raise InputError(f"--angle is {self.angle}. Give degrees.")

    @property
    def _given(self) -> dict[int, str]:
        names = self.moment_x, self.moment_y, self.axial_force
        return {n: name for n, name in enumerate(names) if name is not None}

    @property
    def columns(self) -> list[str]:
        """The names of the columns that were given."""
        return [name.removeprefix("-") for name in self._given.values()]

    @property
    def angles(self) -> Float[np.ndarray, " positions"]:
        """The positions to count, in degrees."""
        if self.angle is not None:
            return np.array([self.angle % 360.0])
        return np.arange(self.positions) * 360 / self.positions


def check_tube(diameter: float, thickness: float, scf: float = 1.0) -> None:
    for flag, size, least in ("diameter", diameter, 20), ("thickness", thickness, 1):
        if not least <= size < math.inf:
            raise InputError(f"--{flag} is {size:g}. Give millimetres, at least {least}.")
    if thickness > diameter / 2:
        raise InputError(
            f"A wall of {thickness:g} mm (--thickness) is thicker than the radius, "
            f"{diameter / 2:g} mm. Give the outer diameter and the wall, both in mm."
        )
    if not 0 < scf < math.inf:
        raise InputError(f"--scf is {scf:g}. Give a factor above zero.")


def influences(section: SectionColumns) -> Float[np.ndarray, "positions columns"]:
    """The stress in MPa for one kN·m or kN in each column."""
    tube = TubularSection(*map(float, section.tube))
    each = section_stress(tube, section.angles[:, None], *np.eye(3))
    signs = [-1.0 if name.startswith("-") else 1.0 for name in section._given.values()]
    return each[:, list(section._given)] * signs


def read_forces(
    section: SectionColumns, table: Table, notes: list[str]
) -> list[Float[np.ndarray, " rows"]]:
    """Each column in kN·m or kN."""
    kinds = 2 * [(MOMENT, section.moment_unit, "--moment-unit")]
    kinds.append((FORCE, section.force_unit, "--force-unit"))
    return [
        read_quantity(table, name, kinds[n][0], notes, given=kinds[n][1], option=kinds[n][2]) / 1e3
        for n, name in zip(section._given, section.columns, strict=True)
    ]


@dataclass(frozen=True)
class SectionRing:
    """The stress around a section.

    Attributes:
        section: The tube and its columns.
        angle: The worst position, in degrees from the x axis towards the y axis: by the damage,
            or without an S-N curve by the first slope. Of equal ones, the first.
        angles: Every position that was counted.
        equivalent_loads: By the slope m, the equivalent range in MPa at each, as in the totals.
        damage: The Miner sum at each, as in the totals. None without an S-N curve.
    """

    section: SectionColumns
    angle: float
    angles: Float[np.ndarray, " positions"]
    equivalent_loads: dict[float, Float[np.ndarray, " positions"]]
    damage: Float[np.ndarray, " positions"] | None


def worst_position(
    section: SectionColumns, around: Sequence[LoadTotals]
) -> tuple[int, SectionRing]:
    loads = {
        m: np.array([each.equivalent_loads[m] for each in around])
        for m in around[0].equivalent_loads
    }
    damage = None if around[0].damage is None else np.array([each.damage for each in around])
    measure = next(iter(loads.values())) if damage is None else damage
    worst = int(np.argmax(measure >= (1 - 1e-9) * measure.max()))
    angles = section.angles
    return worst, SectionRing(section, float(angles[worst]), angles, loads, damage)
