"""`export`: a hotspot as a problem on a Markov chain, for other solvers."""

import dataclasses

import jax
import jax.numpy as jnp

from jaxowt._errors import InputError, suggest
from jaxowt.analyses.plan._hotspot_problem import LivesProblem, hotspot_problem
from jaxowt.belief._chain import MarkovChain
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.study.build._hotspot import refuse_coupled, service_life
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._study import Study

_SHALLOWEST = 0.01  # mm: the first bin's upper edge.


def chain_problem(
    study: Study, *, hotspot: str | None = None, states: int = 40, seed: int = 0
) -> Problem:
    """One hotspot as a POMDP on a Markov chain, such as `files.write_pomdp` takes.

    Args:
        study: With all that `plan` needs.
        hotspot: The hotspot's name. It may be left out where the study has one.
        states: How many states a crack model is counted into, even in log depth from 0.01 mm
            (Hlaing, section 2.3.1). A given chain stays as it is.
        seed: Of the lives that are counted.

    Returns:
        The problem from today on, in steps of twelve months.

    Raises:
        InputError: If the study couples its hotspots, or a repair keeps the load.
    """
    study = load_files(study)
    service_life(study)
    refuse_coupled(study, "export")
    names = [each.name for each in study.hotspots]
    if hotspot not in names and (hotspot is not None or len(names) > 1):
        raise InputError(
            f"{study.source}: name one with --hotspot. {suggest(hotspot or '', names)}"
        )
    index = names.index(hotspot or names[0])
    for name in study.hotspots[index].repairs or study.repairs:
        if study.repairs[name].renews == "crack":
            raise InputError(
                f"{study.source}: repairs.{name}.renews: a chain on depth keeps no load. "
                'Give "joint".'
            )
    first, second = jax.random.split(jax.random.key(seed))
    source = hotspot_problem(study, index, first)
    if not isinstance(source, LivesProblem):
        return source.problem
    deepest = jnp.maximum(source.problem.current.depth.max(), source.problem.renewed.depth.max())
    edges = jnp.geomspace(min(_SHALLOWEST, float(deepest) / 100), deepest, states - 1)
    chains = [MarkovChain.from_lives(second, sampler, edges) for sampler in source.samplers]
    return dataclasses.replace(source.problem, current=chains[0], renewed=chains[-1])
