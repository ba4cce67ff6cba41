"""From a tube's bending moments and axial force to the stress around its circumference.

JAX arrays give JAX results, under `jit`, `vmap` and `grad`. NumPy arrays give NumPy results in
their own precision, without starting JAX.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxowt._shapes import check_broadcast
from jaxowt.loads._ranges import array_namespace


class TubularSection(NamedTuple):
    """A circular tube, such as a monopile or a tower, at a circumferential weld.

    Attributes:
        diameter: The outer diameter in mm.
        thickness: The wall in mm.
        scf: The stress concentration factor of the weld, such as `misalignment_scf` gives.
    """

    diameter: Any
    thickness: Any
    scf: Any = 1.0

    @property
    def area(self) -> Any:
        """The area of the steel, in mm²."""
        return np.pi * self.thickness * (self.diameter - self.thickness)

    @property
    def section_modulus(self) -> Any:
        """The second moment of area over the outer radius, in mm³."""
        # Factored, since the difference of two fourth powers loses digits in a thin wall.
        inner = self.diameter - 2 * self.thickness
        return self.area * (self.diameter**2 + inner**2) / (8 * self.diameter)


def misalignment_scf(
    diameter: Any,
    thickness: Any,
    misalignment: Any,
    *,
    weld_width: Any = None,
    inherent: Any = 0.0,
) -> Float[Any, "..."]:
    r"""The stress concentration at a butt weld between misaligned tubes (Hlaing, Eq 4.4).

    $$\mathrm{SCF} = 1 + \frac{3(\delta_m - \delta_0)}{t} e^{-0.91 L / \sqrt{D t}}$$

    Args:
        diameter: $D$, the outer diameter in mm.
        thickness: $t$, the wall in mm.
        misalignment: $\delta_m$, the largest offset between the walls, in mm.
        weld_width: $L$ in mm. By default the thickness, as in the thesis.
        inherent: $\delta_0$, the offset in mm that the S-N curve already allows for. A smaller
            misalignment gives a factor of 1.

    Returns:
        The factor, in the shape that the arguments broadcast to.

    Example:
        >>> from jaxowt import loads
        >>> float(loads.misalignment_scf(6000.0, 60.0, 3.0).round(3))
        1.137
    """
    width = thickness if weld_width is None else weld_width
    check_broadcast(
        diameter=diameter,
        thickness=thickness,
        misalignment=misalignment,
        weld_width=width,
        inherent=inherent,
    )
    xp = array_namespace(diameter, thickness, misalignment, width, inherent)
    offset = xp.where(misalignment < inherent, 0.0, misalignment - inherent)
    return 1 + 3 * offset / thickness * xp.exp(-0.91 * width / xp.sqrt(diameter * thickness))


def section_stress(
    section: TubularSection, angle: Any, moment_x: Any, moment_y: Any, axial_force: Any = 0.0
) -> Float[Any, "..."]:
    r"""The stress along the tube at its outer surface, with tension positive (Hlaing, Eq 4.3).

    $$\sigma = \mathrm{SCF} \Big(\frac{F_z}{A} + \frac{M_x \sin\theta - M_y \cos\theta}{W}\Big)$$

    The axes are right-handed, with z along the tube. The thesis' hotspot lies at 90°, and its
    reaction force is $-F_z$.

    Args:
        section: Gives the area $A$, the section modulus $W$ and the SCF.
        angle: $\theta$, in degrees from the x axis towards the y axis.
        moment_x: The bending moment about the x axis, in kN·m.
        moment_y: That about the y axis, in kN·m.
        axial_force: $F_z$ in kN, positive in tension.

    Returns:
        The stress in MPa, in the shape that the arguments broadcast to. Angles in a column and
        signals in a row give a signal for each angle.

    Example:
        >>> import numpy as np
        >>> from jaxowt import loads
        >>> pile = loads.TubularSection(diameter=6000.0, thickness=60.0)
        >>> loads.section_stress(pile, np.array([90.0, 270.0]), 1e5, 0.0).round(1).tolist()
        [60.7, -60.7]
    """
    forces = {"moment_x": moment_x, "moment_y": moment_y, "axial_force": axial_force}
    check_broadcast(**section._asdict(), angle=angle, **forces)
    xp = array_namespace(*section, angle, *forces.values())
    radians = xp.deg2rad(angle)
    bending = 1e6 * section.scf / section.section_modulus
    return (
        bending * xp.sin(radians) * moment_x
        - bending * xp.cos(radians) * moment_y
        + 1e3 * section.scf / section.area * axial_force
    )
