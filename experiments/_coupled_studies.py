"""Small studies of correlated hotspots, and their plain Monte Carlo in NumPy."""

import numpy as np
from scipy.special import gamma, ndtr

YEARS, TODAY, RATE, CRITICAL = 12, 4, 0.03, 20.0
SCALES = (11.0, 9.5, 8.5)
LOSSES, CAPACITY = (0.3, 0.2, 0.2), 2.4
PRICES = {"campaign": 20e3, "inspection": 3e3, "repair": 30e3, "structure": 5e6}
FAILURES = {
    "series": 'failure = "series"',
    "k_out_of_n": 'failure = "k_out_of_n"\nk = 2',
    "frame": f'failure = "frame"\ncapacity = {CAPACITY}\n'
    'load = { dist = "lognormal", median = 1, cov = 0.3 }\n'
    f"members = {{ m0 = {LOSSES[0]}, m1 = {LOSSES[1]}, m2 = {LOSSES[2]} }}",
}
# The first hotspot had a crack, found and repaired in year 3. The second showed none in year 4.
_HISTORIES = (
    '[{ year = 3, inspection = "ec", outcome = "detection" }, { year = 3, repair = "weld" }]',
    '[{ year = 4, inspection = "ec", outcome = "no_detection" }]',
    "[]",
)


def small_text(count: int, failure: str, correlation: dict[str, float]) -> str:
    hotspots = "".join(
        f'[[hotspots]]\nname = "h{n}"\nstress.scale.median = {SCALES[n]}\n'
        f"history = {_HISTORIES[n]}\n" + f'member = "m{n}"\n' * (failure == "frame")
        for n in range(count)
    )
    return f"""
format = 1
years = {YEARS}
years_in_service = {TODAY}
discount_rate = {RATE}
inspections.ec.pod = {{ model = "log_logistic", x0 = 1, b = 2 }}
inspections.ec.cost = {PRICES["inspection"]}
repairs.weld.cost = {PRICES["repair"]}
[coupling]
campaign_cost = {PRICES["campaign"]}
correlation = {{ {", ".join(f"{name} = {value}" for name, value in correlation.items())} }}
[structure_defaults]
failure_cost = {PRICES["structure"]}
{FAILURES[failure]}
[hotspot_defaults]
stress = {{ cycles_per_year = 1e7, shape = 0.9, scale = {{ dist = "lognormal", cov = 0.2 }} }}
crack.critical_depth = {CRITICAL}
crack.initial_depth = {{ dist = "exponential", mean = 0.11 }}
crack.ln_c = {{ dist = "normal", mean = -28.7, std = 0.45 }}
crack.m = 3
{hotspots}"""


class BruteForce:
    """Joint draws of `small_text`'s cracks. Those that contradict its records are thrown away."""

    def __init__(self, count: int, failure: str, correlation: dict[str, float], draws: int) -> None:
        self.random, self.count = np.random.default_rng(0), count
        self.failure, self.correlation = failure, correlation
        names = "stress_scale", "ln_c", "initial_depth"
        self.common = {name: self.random.standard_normal((draws, 1)) for name in names}
        self.root, self.speed = self._new_cracks()
        self.age = np.full((draws, count), 3)
        kept = self._detected()[:, 0] & ~self._failed()[:, 0]
        self._repair(np.arange(count) == 0)
        self.age += 1
        kept &= ~self._detected()[:, 1] & ~self._failed().any(1)
        self.root, self.speed, self.age = self.root[kept], self.speed[kept], self.age[kept]
        self.common = {name: values[kept] for name, values in self.common.items()}

    def _new_cracks(self) -> tuple[np.ndarray, np.ndarray]:
        """With m = 3, depth^(-1/2) falls at a constant speed."""
        u = {}
        for name, common in self.common.items():
            share = self.correlation.get(name, 0.0)
            own = self.random.standard_normal((len(common), self.count))
            u[name] = share**0.5 * common + (1 - share) ** 0.5 * own
        scale = np.array(SCALES[: self.count]) * np.exp(np.log1p(0.2**2) ** 0.5 * u["stress_scale"])
        growth = np.exp(-28.7 + 0.45 * u["ln_c"]) * 1e7 * scale**3 * gamma(1 + 3 / 0.9)
        return (-0.11 * np.log(ndtr(-u["initial_depth"])) + 1e-12) ** -0.5, growth * np.pi**1.5 / 2

    def _depth(self) -> np.ndarray:
        return np.maximum(self.root - self.speed * self.age, CRITICAL**-0.5) ** -2

    def _failed(self) -> np.ndarray:
        return self.root - self.speed * self.age <= CRITICAL**-0.5

    def _detected(self) -> np.ndarray:
        return self.random.random(self.age.shape) < 1 - 1 / (1 + self._depth() ** 2)

    def _repair(self, chosen: np.ndarray) -> None:
        new = *self._new_cracks(), 0
        old = self.root, self.speed, self.age
        self.root, self.speed, self.age = (np.where(chosen, *x) for x in zip(new, old, strict=True))

    def _down(self) -> np.ndarray:
        if self.failure != "frame":
            return self._failed().sum(1) > (self.count - 2 if self.failure == "k_out_of_n" else 0)
        load = np.exp(np.log1p(0.3**2) ** 0.5 * self.random.standard_normal(len(self.age)))
        return load > CAPACITY * (1 - self._failed() @ LOSSES[: self.count])

    def live(self, interval: int | None) -> dict[str, np.ndarray]:
        """Each draw's cost and fate, inspecting all at an `interval` and repairing any find."""
        today = self.root, self.speed, self.age
        cost, ever = np.zeros(len(self.age)), np.zeros(len(self.age), bool)
        down = ever
        for year in range(TODAY + 1, YEARS + 1):
            self.age = self.age + 1
            fails, discount = self._down() & ~down, (1 + RATE) ** (TODAY - year)
            cost, ever = cost + discount * PRICES["structure"] * fails, ever | fails
            if interval and year % interval == 0 and year < YEARS:
                found = self._detected()
                work = PRICES["campaign"] * (1 + found.any(1)) + PRICES["repair"] * found.sum(1)
                work += PRICES["inspection"] * self.count
                cost += discount * work * ~(ever & (self.failure == "frame"))
                self._repair(found)
            down = ever if self.failure == "frame" else self._down()
        result = {"cost": cost, "structure": ever, "hotspots": self._failed()}
        self.root, self.speed, self.age = today
        return result
