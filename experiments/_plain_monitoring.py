"""Monitored policies run on plainly drawn lives, in NumPy: nothing is shared with the planner.

Every inspection result, repair and reading is drawn. A repaired crack keeps its very stress scale.
It takes one hotspot with a lognormal scale and geometry, one log-logistic method and one repair.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np


class _Joint:
    """Many lives of one hotspot."""

    def __init__(self, study: Any, lives: int, seed: int) -> None:
        self.hotspot, self.random = study.hotspots[0], np.random.default_rng(seed)
        (self.method,) = study.inspections.values()
        self.stress = self._lognormal(self.hotspot.stress.scale, lives)
        self.room, self.rate = self.new_cracks()

    def _lognormal(self, spec: Any, lives: int) -> np.ndarray:
        variance = math.log1p(spec.cov**2)
        return self.random.lognormal(math.log(spec.mean) - variance / 2, variance**0.5, lives)

    def new_cracks(self) -> tuple[np.ndarray, np.ndarray]:
        """For m = 3, 1/√depth falls at a constant rate. These are its start and that rate."""
        crack, stress, lives = self.hotspot.crack, self.hotspot.stress, len(self.stress)
        c = np.exp(self.random.normal(crack.ln_c.mean, crack.ln_c.std, lives))
        load = (self._lognormal(crack.geometry, lives) * self.stress) ** 3
        rate = c * load * math.gamma(1 + 3 / stress.shape) * stress.cycles_per_year * math.pi**1.5
        return self.random.exponential(crack.initial_depth.mean, lives) ** -0.5, rate / 2

    def detects(self, room: np.ndarray, draw: np.ndarray) -> np.ndarray:
        depth = np.maximum(room, self.hotspot.crack.critical_depth**-0.5) ** -2
        return draw > 1 / (1 + (depth / self.method.pod.x0) ** self.method.pod.b)

    def live_to(self, today: int) -> None:
        """Keep the lives that survived and gave the results on record, which must be in order."""
        kept = np.ones(len(self.stress), bool)
        for year in range(1, today + 1):
            self.room = self.room - self.rate
            kept &= self.room > self.hotspot.crack.critical_depth**-0.5
            for record in (each for each in self.hotspot.history if each.year == year):
                if record.repair:
                    self.room, self.rate = self.new_cracks()
                else:
                    kept &= (
                        self.detects(self.room, self.random.random(len(kept))) == record.positive
                    )
        self.stress, self.room, self.rate = self.stress[kept], self.room[kept], self.rate[kept]


def plain_costs(
    study: Any, policies: Sequence[Any], edges: np.ndarray, noise_cov: float, year: int, lives: int
) -> np.ndarray:
    """The cost of each life under its band's policy. Calls with equal `lives` share their draws.

    `edges` are in MPa, and `year` counts from today. Raises if a policy acts on the reading early.
    """
    joint = _Joint(study, lives, seed=0)
    joint.live_to(study.years_in_service)
    (repair,), hotspot, random = study.repairs.values(), joint.hotspot, joint.random
    lives, room, rate = len(joint.stress), joint.room, joint.rate
    error = np.exp(random.normal(size=lives) * math.log1p(noise_cov**2) ** 0.5)
    # Row 1 follows the first band's policy, which must act alike until the reading.
    band = np.stack([np.searchsorted(edges, joint.stress * error), np.zeros(lives, int)])
    node, cost = np.zeros_like(band), np.zeros(lives)
    factor, critical = 1 / (1 + study.discount_rate), hotspot.crack.critical_depth**-0.5
    delay, width = study.timing != "standard", max(policy.stage.shape[1] for policy in policies)

    def table(name: str, step: int) -> np.ndarray:
        rows = [getattr(policy, name)[step] for policy in policies]
        return np.stack([np.resize(row, (width, *row.shape[1:])) for row in rows])

    for step in range(study.years - study.years_in_service):
        if step == year:
            band, node = band[:1], node[:1]
        repairing = table("repair", step)[band, node] > 0
        cleared = repairing[0] & (random.random(lives) < (repair.success or 1))
        room, rate = (
            np.where(cleared, *x) for x in zip(joint.new_cracks(), (room, rate), strict=True)
        )
        node = np.where(cleared, table("cleared", step)[band, node], node)
        passing = ~(cleared & delay)
        inspecting = passing & (table("inspection", step)[band, node] > 0)
        if np.any(repairing != repairing[0]) or np.any(inspecting != inspecting[0]):
            raise AssertionError(f"The bands' policies differ at step {step}, before the reading.")
        fails = passing & (room > critical) & (room - rate <= critical)
        room = room - passing * rate
        found = inspecting[0] & joint.detects(room, random.random(lives))
        node = np.where(passing, table("following", step)[band, node, found.astype(int)], node)
        closing = fails * hotspot.failure_cost + inspecting[0] * joint.method.cost
        cost += factor**step * (repairing[0] * repair.cost + (1 if delay else factor) * closing)
    return cost
