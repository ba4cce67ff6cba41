"""One hotspot of a study as a planning problem, with the means to check and differentiate it."""

import abc
import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.analyses._impossible import refuse_impossible
from jaxowt.analyses.plan._measured_stress import StressUpdate, assess_stress
from jaxowt.belief._cells import merge_lives
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._history import History
from jaxowt.belief._lives import make_sampler
from jaxowt.planning.pomdp._check import checked_costs
from jaxowt.planning.pomdp._evaluate import evaluate
from jaxowt.planning.pomdp._gradients import cost_gradient, sampler_gradients
from jaxowt.planning.pomdp._policy import Policy, distinct_policies
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._simulate import simulated_costs
from jaxowt.probability._estimate import Estimate
from jaxowt.study.build._hotspot import (
    HotspotInputs,
    hotspot_inputs,
    inspections_today,
    oldest,
    past_cracks,
    reaches,
    service_life,
    steps_left,
)
from jaxowt.study.schema._hotspots import CrackHotspot
from jaxowt.study.schema._section import numbers_by_key
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._targets import TARGET_KEYS

if TYPE_CHECKING:
    from jaxowt.analyses.plan._design import DesignResult

GRADIENT_SETS = 8


def _alone(study: Study, index: int) -> Study:
    """The study of one hotspot, without the text that would make each hotspot compile anew."""
    own = study.hotspots[index]
    history = tuple(record.model_copy(update={"date": None}) for record in own.history)
    blank = {
        "name": "",
        "structure": None,
        "history": history,
        "inspections": None,
        "repairs": None,
    }
    hotspot = own.model_copy(update=blank | dict.fromkeys(TARGET_KEYS))
    return study.model_copy(
        update={
            "hotspots": (hotspot,),
            "name": "",
            "source": "",
            "campaigns": (),
            "monitoring": {},
            "coupling": None,
            "structures": {},
            **dict.fromkeys(("commissioned", "today", "structure_defaults", *TARGET_KEYS)),
        }
    )


def _numbers(study: Study) -> list[jax.Array]:
    return jax.tree.leaves(
        eqx.filter(hotspot_inputs(study, study.hotspots[0]), eqx.is_inexact_array)
    )


@kernel
def _inputs(study: Study) -> tuple[HotspotInputs, tuple[History]]:
    """The inputs of a study of one hotspot, and the history of a new crack."""
    return hotspot_inputs(study, study.hotspots[0]), (History(born=study.years_in_service),)


@kernel
def _to_study(study: Study, derivatives: list[np.ndarray]) -> Study:
    """Derivatives to `_numbers`, stacked along a first axis, as derivatives to the study."""
    return jax.vmap(jax.vjp(_numbers, study)[1])(derivatives)[0]


class AbstractHotspotProblem(abc.ABC):
    """`problem` is ready to solve; `failure_probability` is by each year's end, with no action."""

    problem: Problem
    failure_probability: Estimate
    design: "DesignResult | None" = None
    stress: StressUpdate | None = None
    margin: float
    """The share of a failure limit to plan for, so that the model behind the states keeps it."""

    def __init__(self, study: Study, index: int) -> None:
        self.study, self.index = study, index
        self.place = f"{study.source}: hotspots.{index}"
        self.years = steps_left(study)
        dtype = jax.dtypes.canonicalize_dtype(float)
        self.numbers = jax.tree.map(lambda x: np.asarray(x, dtype), _alone(study, index))
        self.inputs, self.no_history = _inputs(self.numbers)

    @abc.abstractmethod
    def check(self, key: PRNGKeyArray, policies: Sequence[Policy]) -> np.ndarray:
        """(replicates, policies): simulated costs, on the same fresh draws for every policy."""

    @abc.abstractmethod
    def _gradients(self, key: PRNGKeyArray, policy: Policy) -> HotspotInputs:
        """Derivatives to the inputs' floats, each with an axis of independent sets in front."""

    def log_derivatives(self, key: PRNGKeyArray, policy: Policy) -> dict[str, np.ndarray]:
        """x · d(cost)/dx for each study key, as independent estimates."""
        leaves = jax.tree.leaves(self._gradients(key, policy))
        derivatives = numbers_by_key(jax.device_get(_to_study(self.numbers, leaves)))
        return {
            key.replace("hotspots.0.", f"hotspots.{self.index}.", key.startswith("hotspots.")): (
                value * derivatives[key]
            )
            for key, value in numbers_by_key(self.numbers).items()
        }

    def _refuse_impossible(self, probabilities: np.ndarray) -> None:
        cracks = past_cracks(self.study, self.study.hotspots[self.index])
        refuse_impossible(self.study, self.index, cracks, self.inputs.histories, probabilities)


class LivesProblem(AbstractHotspotProblem):
    """A growth law, planned on merged lives and checked on fresh ones."""

    margin = 0.98

    def __init__(
        self, study: Study, index: int, key: PRNGKeyArray, chunks: int, load_classes: int
    ) -> None:
        hotspot, keys = study.hotspots[index], list(jax.random.split(key, 4))
        assert isinstance(hotspot, CrackHotspot)
        place = f"{study.source}: hotspots.{index}"
        if hotspot.design is not None:
            from jaxowt.analyses.plan._design import (
                assess_design,  # Its solvers are slow to import.
            )

            self.design = assess_design(hotspot, service_life(study), keys[3], place)
        self.stress = assess_stress(hotspot, service_life(study), place)
        super().__init__(study, index)
        (model, methods, histories, costs), self.chunks = self.inputs, chunks
        assert not isinstance(model, MarkovChain)
        cracks = past_cracks(study, hotspot)
        is_new = len(cracks) == 1 and not (cracks[0].age or cracks[0].records or hotspot.periods)
        if hotspot.periods:  # The planner has one renewed crack for all years; the check does not.
            from jaxowt.study.build._periods import hardest_birth

            born = hardest_birth(hotspot, study.years_in_service, self.years)
            self.no_history = (History(born=born),)
        self.samplers = tuple(
            make_sampler(
                keys[0], model, methods, years=self.years, histories=h, oldest=oldest(study)
            )
            for h in ([histories] if is_new else [histories, self.no_history])
        )
        reached = reaches(study, hotspot, "repair")[1:].tolist()
        keeps_load = tuple(
            x.keeps_load and r for x, r in zip(methods.repairs, reached, strict=True)
        )
        edges = self.samplers[-1].load_edges(load_classes) if any(keeps_load) else None
        self.merged = tuple(
            merge_lives(keys[2], sampler, chunks=chunks, load_edges=edges)
            for sampler in self.samplers
        )
        if not is_new:
            self._refuse_impossible(np.asarray(self.merged[0].record_probabilities))
        self.failure_probability = jax.device_get(self.merged[0].failure_probability)
        if not np.isfinite(self.failure_probability.value).all():
            raise InputError(
                f"{self.place}: the crack model gives no number for some draws. "
                "Check the spread of its quantities."
            )
        current, renewed = self.merged[0].cells, self.merged[-1].cells
        self.problem = Problem(current, renewed, costs, study.timing != "standard", keeps_load)

    def check(self, key: PRNGKeyArray, policies: Sequence[Policy]) -> np.ndarray:
        current, renewed = self.samplers[0], self.samplers[1] if self.samplers[1:] else None
        unlike, places = distinct_policies(policies, multiple=12)
        costs = checked_costs(key, self.problem, unlike, current, renewed, self.chunks // 2)
        return np.asarray(costs)[:, places]

    def _gradients(self, key: PRNGKeyArray, policy: Policy) -> HotspotInputs:
        prices, adjoints = cost_gradient(self.problem, policy, self.merged)
        parts = [
            jax.device_get(sampler_gradients(key, sampler, merged.layout, own, sets=GRADIENT_SETS))
            for sampler, merged, own in zip(self.samplers, self.merged, adjoints, strict=True)
        ]
        shared = jax.tree.map(lambda *x: sum(x), *((part.model, part.methods) for part in parts))
        # One set stands for all that were merged.
        drawn = jax.tree.map(lambda x: x * self.chunks, (*shared, parts[0].histories))
        return HotspotInputs(*drawn, jax.tree.map(_repeated, prices))


def _repeated(exact: jax.Array) -> np.ndarray:
    """Exact derivatives, in the shape of sampled ones."""
    return np.stack([np.asarray(exact)] * GRADIENT_SETS)


@kernel
def _chain_problem(
    inputs: HotspotInputs, years: int, one_action: bool
) -> tuple[Problem, jax.Array]:
    chain, methods, histories, costs = inputs
    assert isinstance(chain, MarkovChain)
    current, probabilities = chain.given(histories[-1], methods, years=years)
    renewed, _ = chain.given(History(), methods, years=years)
    return Problem(current, renewed, costs, one_action), probabilities


@kernel
def _chain_gradient(inputs: HotspotInputs, policy: Policy, one_action: bool) -> HotspotInputs:
    def cost(inputs: HotspotInputs) -> jax.Array:
        return evaluate(_chain_problem(inputs, len(policy.stage), one_action)[0], policy).cost

    return eqx.filter_grad(cost)(inputs)


class ChainProblem(AbstractHotspotProblem):
    """Given transition probabilities, planned exactly and checked by plain simulation."""

    margin = 1.0

    def __init__(self, study: Study, index: int) -> None:
        super().__init__(study, index)
        for name in study.hotspots[index].repairs or study.repairs:
            if study.repairs[name].renews == "crack":
                raise InputError(
                    f"{study.source}: repairs.{name}.renews: the chain of hotspots.{index} has no "
                    'load that could outlast a repair. Give "joint", or a stress and a crack.'
                )
        self.problem, probabilities = _chain_problem(
            self.inputs, self.years, study.timing != "standard"
        )
        self._refuse_impossible(np.asarray(probabilities))
        chain = jax.device_get(self.problem.current)
        belief, curve = chain.start, []
        for transition in chain.transition:
            belief = belief @ transition
            curve.append(belief[-1])
        self.failure_probability = Estimate(*jax.numpy.asarray([curve, np.zeros_like(curve)]))

    def check(self, key: PRNGKeyArray, policies: Sequence[Policy]) -> np.ndarray:
        return np.column_stack([simulated_costs(key, self.problem, p, 64) for p in policies])

    def _gradients(self, key: PRNGKeyArray, policy: Policy) -> HotspotInputs:
        exact = _chain_gradient(self.inputs, policy, self.problem.one_action_a_year)
        return jax.tree.map(_repeated, exact)


def hotspot_problem(
    study: Study, index: int, key: PRNGKeyArray, *, chunks: int = 32, load_classes: int = 12
) -> AbstractHotspotProblem:
    """Hotspot `index` as a problem. Raises `InputError` for a history that cannot have happened."""
    study, hotspot = study.for_hotspot(index), study.hotspots[index]
    made = (
        ChainProblem(study, index)
        if hasattr(hotspot, "chain")
        else LivesProblem(study, index, key, chunks, load_classes)
    )
    # A crack that is new today needs a repair only if it was inspected, or a limit demands one.
    allowed, new = made.problem.choices(), not (study.years_in_service or hotspot.history)
    allowed.repairs[0, 1:] = (
        made.problem.one_action_a_year or not new or study.annual_failure_limit is not None
    )
    allowed.repairs[:] &= reaches(study, hotspot, "repair")
    allowed.inspections[:] &= reaches(study, hotspot, "inspection")
    made.problem = dataclasses.replace(
        made.problem, allowed=allowed, inspections_today=inspections_today(study, hotspot)
    )
    return made
