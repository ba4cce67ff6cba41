"""The training of an ensemble's members, which sensors of loads and of histograms share."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._domain import TrainingDomain, fit_domain, widen_domain
from jaxowt.sensors._ensemble import NetworkEnsemble, in_chunks
from jaxowt.sensors._histogram import AnySensor
from jaxowt.sensors.training import _nuts, _variational
from jaxowt.sensors.training._influence import influential_rows
from jaxowt.sensors.training._objectives import NetworkDesign, Objective
from jaxowt.sensors.training._rows import TrainingRows
from jaxowt.sensors.training._settings import TrainingSettings
from jaxowt.sensors.training._variational import SCORED_ROWS, WeightModel, WeightPosterior

_CALIBRATION_ROWS = 16384


class MemberTraining:
    """One training: its rows, the rows set aside so far, and the sensor that it tunes, if any."""

    def __init__(
        self,
        key: PRNGKeyArray,
        rows: TrainingRows,
        objective: Objective,
        designs: Sequence[NetworkDesign],
        settings: TrainingSettings,
        start: AnySensor | None,
        progress: Progress | None,
        trials: int = 0,
    ) -> None:
        if settings.nuts_draws and objective.exact is None:
            raise InputError("NUTS needs the likelihood of a noise. Use the kind bayesian.")
        if settings.guide is not None and not objective.bayesian:
            raise InputError("A deterministic sensor has no posterior for a guide. Leave it out.")
        hidden = settings.hidden if settings.network is None else ()
        widths = (rows.features.shape[1], *hidden, objective.outputs)
        if start is not None:
            widths = start.ensemble.widths
            settings = dataclasses.replace(settings, network=start.ensemble.network)
            designs = [each for each in designs if len(_weights_of(start.ensemble, each))]
        if settings.network is not None or settings.nuts_draws:
            designs = designs[:1]
        self.key, self.rows, self.designs, self.start = key, rows, designs, start
        self.spec = WeightModel(widths, objective, settings, tuning=start is not None)
        self.random, self.aside = _variational.host_random(key), np.empty(0, int)
        self.held_out = rows.held_out() if objective.bayesian else rows.held_out()[:1]
        shuffled = self.random.permutation(np.concatenate(self.held_out))
        self.sample = np.sort(shuffled[:_CALIBRATION_ROWS])  # The rows that calibrate.
        self._progress, self._done = progress, 0
        self._stages = len(designs) + trials + bool(settings.nuts_draws)

    def _seen(self) -> list[np.ndarray]:
        usable = np.setdiff1d(np.arange(len(self.rows.kept)), self.aside)
        return [np.setdiff1d(usable, each) for each in self.held_out]

    def _first_weights(self, index: int) -> np.ndarray | None:
        if self.start is None:
            return None
        weights = _weights_of(self.start.ensemble, self.designs[index])
        return weights[np.arange(len(self.held_out)) % len(weights)]

    def _report(self, share: float) -> None:
        if self._progress is not None:
            self._progress(round(100 * (self._done + share)), 100 * self._stages)

    def fit(self, index: int, y: np.ndarray) -> WeightPosterior:
        """The members of one design."""
        fitted = _variational.fit(
            jax.random.fold_in(self.key, index),
            self.spec,
            self.designs[index],
            self.rows.features,
            y,
            self._seen(),
            self.held_out,
            self._first_weights(index),
            lambda done: self._report(done / self.spec.settings.rounds),
        )
        self._done += 1
        return fitted

    def _levels(self, index: int, weights: np.ndarray, x: np.ndarray) -> Any:
        run, parts = _variational.compiled(self.spec).outputs, []
        for first in range(0, len(x), SCORED_ROWS):  # The size that is compiled already.
            part = x[first : first + SCORED_ROWS].astype(np.float32)
            padded = np.resize(part, (SCORED_ROWS, x.shape[1]))[None].repeat(len(weights), 0)
            outputs = np.asarray(run(self.designs[index].form, weights, padded), float)
            parts.append(self.spec.objective.level(outputs[:, : len(part)]))
        return tuple(np.concatenate(parts, axis=-1))

    def fit_all(
        self, y: np.ndarray, level: Float[np.ndarray, " rows"], first: WeightPosterior | None = None
    ) -> list[WeightPosterior]:
        """Every design, fitted anew if a few rows bent it. `level` is `y` as one number a row."""
        fits = []
        for index in range(len(self.designs)):
            fitted = first if first is not None and not index else self.fit(index, y)
            if len(self.held_out) > 1:
                levels = functools.partial(self._levels, index, fitted.mean)
                if len(found := influential_rows(levels, self.rows, level, self.aside)):
                    self.aside, self._stages = np.union1d(self.aside, found), self._stages + 1
                    fitted = self.fit(index, y)
            fits.append(fitted)
        if self.spec.settings.nuts_draws:
            data = (self.rows.features, y, self._seen(), fits[0], self._first_weights(0))
            fits[0], notes = _nuts.sample(
                jax.random.fold_in(self.key, len(self.designs)),
                self.spec,
                self.designs[0].form,
                *data,
                lambda done: self._report(done / len(self.held_out)),
            )
            self.rows.notes.extend(notes)
        if count := len(self.aside):
            self.rows.notes.append(
                f"Set aside: {count:,} of {len(y):,} rows, far from what the rest of the record "
                "suggests, in conditions that no other part of it confirms. They count as scatter, "
                "not as an effect of the inputs, and rows like them are out of domain."
            )
        return fits

    def assemble(
        self, fits: Sequence[WeightPosterior], designs: Sequence[NetworkDesign] = ()
    ) -> NetworkEnsemble:
        """All members with equal shares, one design after another."""
        mean, std = (np.concatenate([fit[part] for fit in fits]) for part in (0, 1))
        drawn = mean + std * self.random.standard_normal(mean.shape, dtype=np.float32)
        if fits[0].draw is not None:
            drawn = np.concatenate([fit.draw for fit in fits if fit.draw is not None])
        pairs = zip(designs or self.designs, fits, strict=True)
        forms = np.array([design.form for design, fit in pairs for _ in fit.mean])
        shares = np.full(len(mean), 1 / len(mean), np.float32)
        arrays = (forms[:, 0], forms[:, 1], np.stack([mean, drawn], axis=1), shares)
        network = self.spec.settings.network
        return NetworkEnsemble(self.spec.widths, *map(jnp.asarray, arrays), network=network)

    def own_outputs(self, ensemble: NetworkEnsemble) -> Any:
        """For each design or draw and each `sample` row, the member that held the row out."""
        parts = []
        for rows in np.split(self.sample, range(2048, len(self.sample), 2048)):
            outputs = in_chunks(ensemble, list(self.rows.features[rows].T))
            outputs = outputs.reshape(-1, len(self.held_out), *outputs.shape[1:])
            folds = self.rows.folds[rows].reshape(1, 1, 1, 1, -1)
            parts.append(np.take_along_axis(outputs, folds, 1)[:, 0])
        return np.concatenate(parts, axis=-1, dtype=float)

    def domain(self) -> TrainingDomain:
        rows = self.rows
        own = fit_domain(self.random, rows.features, rows.folds, rows.blocks, self.aside)
        return own if self.start is None else widen_domain(self.random, self.start.domain, own)


def _weights_of(ensemble: NetworkEnsemble, design: NetworkDesign) -> np.ndarray:
    local, selective = (np.asarray(each) for each in (ensemble.local, ensemble.selective))
    alike = (local == design.form.local) & (selective == design.form.selective)
    return np.asarray(ensemble.weights)[alike, 0]
