"""What `jaxowt agents train` finds."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.analyses.agents._environment import agents_table
from jaxowt.planning.agents._environment import Environment
from jaxowt.planning.agents._episodes import AbstractPolicy, mean_of
from jaxowt.probability._estimate import Estimate
from jaxowt.stored._agents import StoredAgents
from jaxowt.study.schema._study import Study

POLICY_NAMES = {
    "do_nothing": "Do nothing",
    "interval": "Interval heuristic",
    "threshold": "Two-threshold rule",
    "own_plans": "Each component's own plan",
    "qmix": "QMIX",
    "best": "Refined rule",
}
_TRAINED = "best", "qmix"


class ScoredPolicy(NamedTuple):
    """A policy, and what it cost on fresh episodes.

    Attributes:
        policy: The tuned or trained policy.
        costs: Of inspections, repairs, sensors, campaigns and risk, discounted, (episodes, 5).
        curve: The mean cost in each round of training, with exploration, (rounds,); `None` for a
            rule that is not trained.
    """

    policy: AbstractPolicy
    costs: np.ndarray
    curve: np.ndarray | None = None

    @property
    def cost(self) -> Estimate:
        """The mean discounted cost of an episode, with its standard error."""
        return mean_of(self.costs.sum(1))

    @property
    def parts(self) -> Estimate:
        """The same for each of the 5 columns of `costs`."""
        return mean_of(self.costs)


def _saving(old: ScoredPolicy, new: ScoredPolicy) -> Estimate:
    """On paired episodes. Doing nothing is run on fewer, which all cost the same."""
    episodes = max(len(old.costs), len(new.costs))
    before, after = (np.resize(each.costs.sum(1), episodes) for each in (old, new))
    return mean_of(before - after)


def _clear(saving: Estimate) -> bool:
    return bool(saving.value > 2 * saving.error)


class AgentCase(NamedTuple):
    """The structure with virtual monitoring, or without.

    Attributes:
        environment: Its POMDP.
        strategies: `do_nothing` and each method, scored with common random numbers.
        chosen: The name of the cheapest.
        shares: How often it inspects, repairs and installs a sensor, (years, agents, 3).
        system: The structure's failure probability under it, (episodes, years).
    """

    environment: Environment
    strategies: dict[str, ScoredPolicy]
    chosen: str
    shares: np.ndarray
    system: np.ndarray

    @property
    def first_work(self) -> tuple[int, np.ndarray] | None:
        """The first year of work, counted from 1, and who then inspects, repairs or gets a sensor.

        That is a boolean array (agents, 3). Until the first result comes in, every episode is the
        same. It is `None` if the cheapest strategy never acts.
        """
        years = np.flatnonzero(self.shares.any((1, 2)))
        return (int(years[0]) + 1, self.shares[years[0]] > 0) if len(years) else None


@dataclasses.dataclass(frozen=True)
class AgentPlan:
    """What `jaxowt.train_agents` finds. `recommended` names the case to follow.

    Attributes:
        study: The study that was planned.
        seed: Of the random numbers.
        effort: `"quick"`, `"normal"` or `"high"`.
        cases: `with_virtual`, if the study has virtual monitoring, and `without_virtual`.
    """

    study: Study
    seed: int
    effort: str
    cases: dict[str, AgentCase]

    def virtual_value(self, strategy: str | None = None) -> Estimate | None:
        """What virtual monitoring saves, on paired episodes.

        Args:
            strategy: The name of a method. By default, each case's cheapest.

        Returns:
            The saving, which is negative if the policy with it came out dearer; `None` if the study
            has no virtual monitoring.
        """
        if len(self.cases) < 2:
            return None
        bare, monitored = (self.cases[name] for name in ("without_virtual", "with_virtual"))
        return _saving(*(case.strategies[strategy or case.chosen] for case in (bare, monitored)))

    @property
    def recommended(self) -> str:
        """The key in `cases` whose `chosen` strategy to follow.

        It is the study as it is written, unless doing without virtual monitoring saves more than
        two standard errors.
        """
        value = self.virtual_value()
        dearer = value is None or _clear(value._replace(value=-value.value))
        return "without_virtual" if dearer else "with_virtual"

    @property
    def warnings(self) -> list[str]:
        """Sentences on a ranking that is unsure, and on training that fell short."""
        case, found = self.cases[self.recommended], []
        best = case.strategies[case.chosen]
        savings = {name: _saving(each, best) for name, each in case.strategies.items()}
        if tied := [POLICY_NAMES[n] for n, x in savings.items() if x.error > 0 and not _clear(x)]:
            found.append(f"Within two standard errors of the cheapest: {', '.join(tied)}.")
        if "with_virtual" in self.cases and self.recommended != "with_virtual":
            found.append(
                "The policies with virtual monitoring came out dearer than those without. More "
                "information cannot raise the least cost, so their search fell short. "
                "Raise the effort."
            )
        written = self._as_written
        if (name := self._best_trained) and _clear(
            _saving(written.strategies[name], written.strategies[written.chosen])
        ):
            found.append(
                f"The trained policy that can be stored ({POLICY_NAMES[name]}) costs more than "
                f"the cheapest ({POLICY_NAMES[written.chosen]}). Raise the effort."
            )
        return found

    @property
    def _as_written(self) -> AgentCase:
        return self.cases.get("with_virtual") or self.cases["without_virtual"]

    @property
    def _best_trained(self) -> str | None:
        strategies = self._as_written.strategies
        trained = [name for name in _TRAINED if name in strategies]
        return min(trained, key=lambda name: strategies[name].costs.sum(), default=None)

    def stored_policy(self) -> StoredAgents:
        """The cheaper of the trained policies, for the study as it is written.

        Returns:
            The policy and its environment, for `ask_agents` and `jaxowt.files.save_agents`.

        Raises:
            InputError: If neither `best` nor `qmix` was trained.
        """
        if (name := self._best_trained) is None:
            raise InputError("No policy was trained. Ask for the method best or qmix.")
        case = self._as_written
        policy = case.strategies[name].policy
        names = tuple(agents_table(self.study).agent_names())
        return StoredAgents(policy, case.environment, names)  # ty: ignore[invalid-argument-type]
