"""One hotspot of a study as a course of weighted lives, drawn until they are precise enough."""

from collections.abc import Iterator
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Array

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.analyses._impossible import refuse_impossible
from jaxowt.analyses.assess._course import (
    AbstractCourse,
    ChainCourse,
    LivesCourse,
    WeightedLives,
    failure_table,
)
from jaxowt.analyses.assess._result import CrackDetails
from jaxowt.analyses.assess._risk import own_curves
from jaxowt.analyses.plan._measured_stress import assess_stress
from jaxowt.belief._factor_cells import node_shares
from jaxowt.belief._factors import CommonFactors
from jaxowt.belief._history import History
from jaxowt.belief._lines import SETS, LineLives, line_lives
from jaxowt.belief._methods import Methods
from jaxowt.fatigue._crack import STRESS_SCALE, CrackModel
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import from_standard_normal, random_names, to_standard_normal
from jaxowt.study.build._actions import methods
from jaxowt.study.build._hotspot import (
    PastCrack,
    chain_model,
    design_years,
    histories,
    oldest,
    past_joints,
    steps_left,
)
from jaxowt.study.build._joint import SolvedDesign, completed_model
from jaxowt.study.build._quantities import to_quantity
from jaxowt.study.schema._hotspots import ChainHotspot, CrackHotspot
from jaxowt.study.schema._study import Study

_NEGLIGIBLE = 1e-8  # An annual probability whose precision decides nothing.


class Sampling(NamedTuple):
    seed: int
    tolerance: float  # Of the annual probabilities' relative standard error.
    most_draws: int
    factors: CommonFactors | None = None


@kernel
def _by_node(
    lives: tuple[Array, Array], model: CrackModel, prior: Quantity | None, factors: CommonFactors
) -> tuple[Array, Array]:
    """Where the factors are given each life, and the sum of that under the prior in each set.

    A measured stress is correlated as it was before the measurement, under its `prior`.
    """
    names, (points, log_prior) = random_names(model.variables), lives
    u = points[..., -max(len(names), 1) :]
    shares = jax.vmap(lambda own: node_shares(own, names, factors))
    drawn = shares(u)
    total = jnp.sum(drawn * jnp.exp(log_prior)[..., None], 1)
    if not isinstance(prior, dist.Distribution) or STRESS_SCALE not in names:
        return drawn, total
    at = names.index(STRESS_SCALE)
    scale = from_standard_normal(model.variables[STRESS_SCALE], u[..., at])
    return shares(u.at[..., at].set(jnp.clip(to_standard_normal(prior, scale), -9, 9))), total


class HotspotModel:
    """Raises `InputError` for a design or a history that cannot be trusted."""

    model: CrackModel
    solved: SolvedDesign | None = None

    def __init__(self, study: Study, index: int) -> None:
        self.study, self.index = study.for_hotspot(index), index
        self.spec, self.steps = study.hotspots[index], steps_left(self.study)
        self.methods: Methods = methods(study, self.spec)
        self.joints, self.warnings = past_joints(self.study, self.spec), []
        self.place, years = f"{study.source}: hotspots.{index}", design_years(study)
        if isinstance(spec := self.spec, ChainHotspot):
            return
        if spec.design is not None:
            from jaxowt.analyses.plan._design import judge_design  # Slow to import.

            end = np.array([years], float)
            self.solved, _, _, self.warnings = judge_design(spec, spec.design, end, self.place)
        if (stress := assess_stress(spec, years, self.place)) is not None:
            self.warnings += stress.warnings
        self.model = completed_model(spec, self.solved)

    def _stress_before_measuring(self) -> Quantity | None:
        if not (isinstance(self.spec, CrackHotspot) and self.spec.stress.measurements):
            return None
        if self.solved is None:
            return to_quantity(self.spec.stress.scale)
        return self.solved.model.variables[STRESS_SCALE]

    def _draws(self, past: tuple[History, ...], seed: int, steps: int) -> Iterator[LineLives]:
        """Each draw is centred by the one before it."""
        centre = np.zeros(len(past) * max(self.model.dimensions, 1), past[0].born.dtype)
        words, number = np.array([0, seed], np.uint32), 0
        while True:
            # Its laws are exact at any age, so `oldest` is not used.
            drawn = line_lives(
                words,
                self.model,
                self.methods,
                past,
                centre,
                np.array(number, np.int32),
                years=steps,
                oldest=0,
            )
            yield (drawn := jax.tree.map(np.asarray, drawn))
            centre, number = drawn.centre, number + 1

    def _weighted(self, draws: list[LineLives], factors: CommonFactors | None) -> WeightedLives:
        logs = np.concatenate([each.log_weights for each in draws], 1).astype(float)
        if np.isnan(logs).any() or np.isnan(draws[0].depth).any():
            raise InputError(
                f"{self.place}: the crack model gives no number for some draws. "
                "Check the spread of its quantities."
            )
        by_node, shape = None, (-1 if self.methods.inspections else 0, *draws[0].depth[1:].shape)
        if factors is not None:
            prior = self._stress_before_measuring()
            parts = [_by_node((x.points, x.log_prior), self.model, prior, factors) for x in draws]
            by_node = np.concatenate([np.asarray(shares) for shares, _ in parts], 1)
            by_node /= np.maximum(sum(np.asarray(total) for _, total in parts), 1e-30)[:, None]
        return WeightedLives(
            np.exp(logs - max(logs.max(), -1e6)),
            np.concatenate([each.fails_in for each in draws], 1),
            np.concatenate([np.reshape(each.missed, shape) for each in draws], 3),
            by_node,
        )

    def _enough(self, cracks: list[PastCrack], sampling: Sampling) -> list[LineLives]:
        past = histories(self.study, self.spec, cracks, float)
        source = self._draws(past, sampling.seed, self.steps)
        floor = max((self.study.annual_failure_limit or 0) / 100, _NEGLIGIBLE)
        if isinstance(self.spec, CrackHotspot) and self.spec.crack.two_stage:  # Its lives are dear.
            fewer = max(sampling.most_draws // 8, 1)
            sampling = sampling._replace(tolerance=4 * sampling.tolerance, most_draws=fewer)
        draws = [next(source)]
        while len(draws) < sampling.most_draws:
            lives = self._weighted(draws, None)
            value, error = own_curves(failure_table(lives, lives.weights, self.steps)[:, 0]).annual
            worst = np.max(error / np.maximum(value, floor), initial=0.0)
            if worst <= sampling.tolerance and lives.weights.any():
                break
            wanted = len(draws) * np.clip((worst / sampling.tolerance) ** 2, 2, 8)
            count = min(2 ** round(np.log2(wanted)), sampling.most_draws)
            draws += [next(source) for _ in range(count - len(draws))]
        chances = np.mean([each.record_probabilities for each in draws], 0)
        refuse_impossible(self.study, self.index, cracks, past, chances)
        return draws

    def course(self, sampling: Sampling) -> AbstractCourse:
        if isinstance(self.spec, ChainHotspot):
            return self._chain_course(self.spec)
        today, cracks = self.study.years_in_service, list(self.joints[-1])

        def lives(own: list[PastCrack]) -> WeightedLives:
            return self._weighted(self._enough(own, sampling), sampling.factors)

        def renew(step: int, keeps_load: bool) -> WeightedLives:
            last, new = cracks[-1], PastCrack(today + step, 0, [])
            earlier = [*cracks[:-1], last._replace(age=today + step - last.born)]
            cracks[:] = [*earlier * keeps_load, new]
            return lives(cracks)

        past = np.ones((SETS, 1))
        for joint in self.joints[:-1] if sampling.factors is not None else ():
            old = lives(joint)
            past = past * failure_table(old, old.weights, self.steps).sum(2)
            past /= past.max()
        return LivesCourse(lives(cracks), past, renew)

    def _chain_course(self, spec: ChainHotspot) -> ChainCourse:
        chain = chain_model(spec, self.methods, oldest(self.study))
        cracks = self.joints[-1][-1:]
        past = histories(self.study, spec, cracks)
        current, chances = chain.given(past[-1], self.methods, years=self.steps)
        refuse_impossible(self.study, self.index, cracks, past, np.asarray(chances))
        return ChainCourse(*jax.tree.map(np.asarray, (current, chain)))

    def details(self, sampling: Sampling) -> CrackDetails | None:
        """By the hotspot's own records alone."""
        if isinstance(self.spec, ChainHotspot):
            return None
        draws = self._enough(self.joints[-1], sampling._replace(most_draws=4))
        weights = self._weighted(draws, None).weights.ravel()
        depths = np.concatenate([each.depth for each in draws], 2).reshape(self.steps + 1, -1)
        band = [
            np.quantile(x, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
            for x in depths
        ]
        return CrackDetails(*self._past(sampling.seed), np.transpose(band))

    def _past(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Today's crack from its first year on, in steps that end today."""
        crack = self.joints[-1][-1]
        starts = crack.age % 1 + np.arange(int(crack.age))
        if not len(starts):
            return starts, starts
        (history,) = histories(self.study, self.spec, [crack], float)
        young = eqx.tree_at(lambda own: own.age, history, jnp.full_like(history.age, starts[0]))
        source = self._draws((young,), seed, len(starts))
        draws = [next(source) for _ in range(4)]
        prior, records, ends, logs = (
            np.concatenate([getattr(each, name) for each in draws], 1)
            for name in ("log_prior", "record_log_likelihoods", "fails_in", "log_weights")
        )
        annual = []
        for step, start in enumerate(starts):
            known = records[..., np.asarray(history.records.age) <= start + 1e-4].sum(2)
            weights = np.exp((prior + known).astype(float)) * np.isfinite(logs)
            annual.append(weights[ends == step].sum() / max(weights[ends >= step].sum(), 1e-300))
        return crack.born + starts, np.array(annual)
