"""The worth rule: work where the loss that it may avert passes its price."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxowt._shapes import check_shapes
from jaxowt.planning.system._problem import AbstractStrategy, Mask, View, WorkPrices

# The share of the exposure by each horizon that counts before tuning. They only set the start.
_TO_INSPECT = (0.25, 0.25, 0.1, 0.002)
_TO_SAIL = (0.5, 0.1, 0.01, 0.001)
_TO_REPAIR = (0.5, 0.5, 0.2, 0.05)
_UNFOUND = 0.1  # The share that counts for a repair today where no crack was found.


class TodayWeights(NamedTuple):
    """The entries of `WorthRule.today`."""

    inspect: ArrayLike = 0.0
    reinspect: ArrayLike = 0.0
    repair: ArrayLike = 0.0
    unfound: ArrayLike = 0.0


def _worthwhile(gain: Array, prices: WorkPrices, bias: Array) -> Array:
    """The hotspots with a gain, on the structures where their gains pay for the transit."""
    visit = jnp.maximum(gain, 0).sum(1) > jnp.exp(bias) * prices.transit
    return (gain > 0) & visit[:, None]


def _log_ratio(values: Array, present: Array) -> Array:
    """The logarithm of each value over their geometric mean."""
    logs = jnp.log(values + 1e-6)
    return jnp.clip(logs - jnp.mean(logs, where=present), -3, 3)


class WorthRule(AbstractStrategy):
    r"""Work on a hotspot where the loss that it may avert passes its price; sail when enough does.

    It is a heuristic of this project's own. Every parameter is a logarithmic correction of that
    balance, so zeros make a sensible start. With the exposure $X_k$ of a hotspot by the four
    horizons of `View.exposure`, the loss that counts is

    $$A_r = \sum_k b_{rk} \exp(\text{horizons}_{rk}) X_k$$

    where the rows of $b$ are (0.25, 0.25, 0.1, 0.002) to inspect, (0.5, 0.1, 0.01, 0.001) to
    sail, and (0.5, 0.5, 0.2, 0.05) to repair. With the probability of detection $d$, and the
    prices $c_I$ and $c_R$ of the work on the hotspot, an inspection has the price and the gain

    $$p = c_I + 0.05 e^{alarm} d c_R, \quad G_I = e^B (A_0 + 0.1 e^{news} d \sum A_0) - p$$

    $$B = level + ageing_0 + (stake \ln \hat s + dear \ln \hat c_I + waited \ln(w / 6)) / 2$$

    The sum is over the structure, $w$ is `View.waited`, and $\hat s$ and $\hat c_I$ are the stake
    and the price over their geometric means. Hotspots with a gain are chosen, on structures where
    the gains pass $e^{transit}$ transits. With the campaign's price $C_I$, the vessel sails if,
    summed over those hotspots,

    $$\sum A_1 > e^{calendar - level - ageing_2} (e^{vessel} C_I + e^{work} \sum p / 6)$$

    A crack that was found, and read at $a$ mm (1 with no sizing), has the gain from repair

    $$G_R = \exp(level + ageing_1 + deep \ln(a) / 2 + stale) A_2 - c_R$$

    Hotspots are chosen as before, and repaired if their gains pass $e^{vessel}$ times the price of
    the campaign with its engineering. Today a hotspot with no known crack may be repaired too.

    Attributes:
        horizons: (3, 4). The twelve corrections of $b$. Row 0 is for the choice of hotspots to
            inspect, row 1 for sailing and row 2 for repairs. The columns are the exposure within
            1, 3 and 6 years (for repairs 1, 4 and 7), and until the end of service. More weight on
            a late horizon acts earlier.
        ageing: (3, 4). Twelve corrections over time, for more inspections (row 0), more repairs
            (row 1) and more sailing (row 2). The columns hold today, after a third and two thirds
            of the remaining life, and at its end; between them the correction is linear.
        inspecting: (7,). `level` inspects more everywhere; `stake`, `dear` and `waited` do so where
            more is at stake, the work is dearer and the last visit longer ago; `alarm` charges for
            the repair that a detection may bring; `transit` asks more of a visit to a structure;
            `news` credits what a result tells of the structure's other hotspots.
        sailing: (3,). `level` sails more readily; `work` and `vessel` weigh the prices of the
            inspections and of the campaign against it.
        repairing: (5,). `level` repairs more everywhere; `deep` does so for deeper readings;
            `stale` counts only for a crack that was found in an earlier year; `transit` and
            `vessel` ask more of a visit and of a campaign.
        calendar: (years,). Against sailing at the end of each remaining year.
        today: (4,), or `None` for zeros. Corrections that hold today only: `inspect` adds to $B$
            and to sailing; `reinspect` adds to $B$ where a crack is known; `repair` adds to the
            exponent of $G_R$ there; and elsewhere $G_R = 0.1 e^{unfound} A_2 - c_R$.

    Raises:
        InputError: If an array has another shape.

    Example:
        >>> from jaxowt.planning import WorthRule
        >>> WorthRule.neutral(20).calendar.shape
        (20,)
    """

    horizons: Float[Array, "3 4"]
    ageing: Float[Array, "3 4"]
    inspecting: Float[Array, " 7"]
    sailing: Float[Array, " 3"]
    repairing: Float[Array, " 5"]
    calendar: Float[Array, " years"]
    today: Float[Array, " 4"] | None = None

    def __check_init__(self) -> None:
        if jnp.ndim(self.calendar):  # Single numbers make a `spread` for `tune`.
            check_shapes(
                horizons=(self.horizons, "... 3 4"),
                ageing=(self.ageing, "... 3 4"),
                inspecting=(self.inspecting, "... 7"),
                sailing=(self.sailing, "... 3"),
                repairing=(self.repairing, "... 5"),
                today=(self.today, "... 4"),
            )

    @classmethod
    def neutral(cls, years: int) -> "WorthRule":
        """Make the rule with no corrections.

        Args:
            years: The remaining years of service.

        Returns:
            A rule of zeros, with no `today`.
        """
        return cls(
            horizons=jnp.zeros((3, 4)),
            ageing=jnp.zeros((3, 4)),
            inspecting=jnp.zeros(7),
            sailing=jnp.zeros(3),
            repairing=jnp.zeros(5),
            calendar=jnp.zeros(years),
        )

    def _today(self) -> TodayWeights:
        return TodayWeights() if self.today is None else TodayWeights(*self.today)

    def _averted(self, view: View, row: int, base: Sequence[float]) -> Array:
        return jnp.sum(view.exposure * jnp.asarray(base) * jnp.exp(self.horizons[row]), 2)

    def _ageing(self, view: View, row: int) -> Array:
        position = 3 * (1 - view.years_left / len(self.calendar))
        return jnp.sum(jnp.maximum(1 - jnp.abs(position - jnp.arange(4)), 0) * self.ageing[row])

    def _inspections(self, view: View, allowed: Mask, extra: ArrayLike, against: Array) -> Mask:
        """`extra` adds to each hotspot's exponent, and `against` to that against sailing."""
        prices = view.costs.inspection
        level, stake, dear, waited, alarm, transit, news = self.inspecting
        since = jnp.log(jnp.maximum(view.waited, 1) / 6)
        bias = level + self._ageing(view, 0) + waited * since / 2 + extra
        bias += stake * _log_ratio(view.stake, view.present) / 2
        bias += dear * _log_ratio(prices.hotspot, view.present) / 2
        averted = self._averted(view, 0, _TO_INSPECT)
        averted += 0.1 * jnp.exp(news) * view.detection * averted.sum(1, keepdims=True)
        price = prices.hotspot + 0.05 * jnp.exp(alarm) * view.detection * view.costs.repair.hotspot
        gain = jnp.exp(bias) * averted - price
        chosen = _worthwhile(gain * allowed, prices, transit)

        level, work, vessel = self.sailing
        urgency = jnp.sum(chosen * self._averted(view, 1, _TO_SAIL))
        outlay = jnp.exp(vessel) * prices.campaign + jnp.exp(work) * jnp.sum(chosen * price) / 6
        return chosen & (urgency > jnp.exp(against - level - self._ageing(view, 2)) * outlay)

    def inspect(self, view: View, memory: Any) -> Mask:
        step = len(self.calendar) - 1 - view.years_left
        return self._inspections(view, view.present, 0.0, self.calendar[step])

    def inspect_today(self, view: View, memory: Any, allowed: Mask) -> Mask:
        today = self._today()
        extra = today.inspect + today.reinspect * (view.reading >= 0)
        return self._inspections(view, allowed, extra, -jnp.asarray(today.inspect))

    def repair(self, view: View, memory: Any) -> Mask:
        prices, (level, deep, stale, transit, vessel) = view.costs.repair, self.repairing
        today, found = self._today(), view.reading >= 0
        depth = jnp.where(jnp.isinf(view.reading), 1.0, jnp.maximum(view.reading, 0.2))
        bias = level + self._ageing(view, 1) + deep * jnp.log(depth) / 2
        bias += stale * (view.outcome == 0) + today.repair * view.today
        share = jnp.where(found, jnp.exp(bias), _UNFOUND * jnp.exp(today.unfound))
        gain = share * self._averted(view, 2, _TO_REPAIR) - prices.hotspot
        chosen = _worthwhile(gain * (found | (view.today & view.present)), prices, transit)
        outlay = jnp.exp(vessel) * (prices.campaign + view.costs.engineering)
        return chosen & (jnp.sum(chosen * gain) > outlay)
