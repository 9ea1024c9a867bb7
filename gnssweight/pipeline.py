"""The steps from a baseline and settings to an adjustment. Each is cached by the settings it depends on."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gnssweight.adjustment.double_differences import DoubleDifferences, double_differences
from gnssweight.adjustment.fit import REFERENCE, Fit, plain_fit, reference_rows, robust_fit, with_error_bars
from gnssweight.adjustment.robust import ROBUST_PARAMETERS
from gnssweight.adjustment.selection import SELECTION_PARAMETERS, select
from gnssweight.adjustment.sessions import NUISANCE_PARAMETERS, Sessions, is_epochwise, split
from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.baseline import ROLES, Baseline, Role
from gnssweight.core.errors import InputError
from gnssweight.core.memo import Memo
from gnssweight.core.progress import Progress, silent
from gnssweight.metrics.tracks import moves
from gnssweight.settings import Settings, key_of
from gnssweight.sitemodel.parameters import SAVED_MODEL, SITE_PARAMETERS, STAGE
from gnssweight.weighting.calibration import Noise, calibration_rows
from gnssweight.weighting.constants import NOISE, SIGMA, V
from gnssweight.weighting.schemes import SCHEMES, Scheme
from gnssweight.weighting.template import Template
from gnssweight.weighting.template_fit import FIT_PARAMETERS, TEMPLATE_PARAMETERS, adjusted, fit_template
from gnssweight.weighting.variances import Variances, calibrated_noise, delta_db, fitted_sigma_mm, variances

if TYPE_CHECKING:
    from gnssweight.sitemodel.folds import Learner, OutOfSample
    from gnssweight.sitemodel.model import SiteModel

CACHE_BYTES = 400_000_000
NO_SITE_MODEL_WHEN_LONG = (
    "The site model is for short baselines: on a long one the residuals hold the troposphere, which changes "
    "from hour to hour and cannot be mapped. Choose another scheme."
)


class Pipeline:
    """Weights one prepared baseline many times."""

    def __init__(self, baseline: Baseline, cache_bytes: int = CACHE_BYTES) -> None:
        self.baseline = baseline
        self.memo = Memo(cache_bytes)

    @property
    def moves(self) -> bool:
        return self.memo.get("moves", lambda: moves(self.baseline))

    def selection(self, settings: Settings) -> tuple[Baseline, float]:
        """The rows within the masks, and their fixed fraction."""
        key = "selection", key_of(settings, SELECTION_PARAMETERS)
        return self.memo.get(key, lambda: select(self.baseline, settings))

    def sessions(self, settings: Settings, session_s: float | None) -> Sessions:
        key = "sessions", key_of(settings, (*SELECTION_PARAMETERS, *NUISANCE_PARAMETERS)), session_s
        return self.memo.get(key, lambda: split(self.selection(settings)[0], session_s, settings))

    def reference(self, settings: Settings, session_s: float | None) -> Ints:
        def compute() -> Ints:
            phases = self.selection(settings)[0].phases
            return reference_rows(phases, self.sessions(settings, session_s), settings[REFERENCE.name])

        key = "reference", key_of(settings, (*SELECTION_PARAMETERS, REFERENCE)), session_s
        return self.memo.get(key, compute)

    def template(self, settings: Settings, role: Role) -> Template:
        """The template in force at a station: saved where it has the signal, else fitted; then adjusted."""
        source = settings["template_source"]
        if role == "rover" and (source == "base" or (source == "auto" and self.baseline.same_equipment)):
            template = self.template(settings, "base")
        else:
            template = self._fitted_template(settings, role)
        if saved := settings[f"{role}_template"]:
            lacking = (curve for curve in template.curves if not saved.curve(curve.signal))
            template = replace(saved, curves=(*saved.curves, *lacking))
        return adjusted(template, role, settings)

    def delta_db(self, settings: Settings, role: Role) -> Floats:
        key = "delta", role, key_of(settings, (*SELECTION_PARAMETERS, *TEMPLATE_PARAMETERS))
        selected = self.selection(settings)[0]
        return self.memo.get(key, lambda: delta_db(selected, role, self.template(settings, role)))

    def noise(self, settings: Settings) -> dict[str, Noise]:
        key = "noise", key_of(settings, NOISE)
        return self.memo.get(key, lambda: calibrated_noise(self._calibration_sample(), settings))

    def values(self, settings: Settings, scheme: Scheme) -> dict[str, Any]:
        """The settings, with σ₀ fitted where the scheme has one and the user left it open."""
        values = dict(settings)
        if SIGMA in scheme.parameters and values[SIGMA.name] is None:
            values[SIGMA.name] = self.memo.get(
                ("sigma", scheme.id), lambda: fitted_sigma_mm(self._calibration_sample(), scheme, values)
            )
        return values

    def variances(self, settings: Settings, scheme: Scheme) -> Variances:
        def compute() -> Variances:
            if scheme.refinement == "site-model":
                half_m2 = self._site_variance_m2(settings, self.site_prediction(settings, None)) / 2
                return Variances(half_m2, half_m2)
            noise = self.noise(settings) if V in scheme.parameters else None
            roles = ROLES if scheme.needs_template else ()
            deltas = {role: self.delta_db(settings, role) for role in roles}
            templates = {role: self.template(settings, role) for role in roles}
            selected, values = self.selection(settings)[0], self.values(settings, scheme)
            return variances(selected, scheme, values, noise, deltas or None, templates or None)

        return self.memo.get(("variances", _weights_key(settings, scheme)), compute)

    def fit(self, settings: Settings, scheme: Scheme, session_s: float | None) -> Fit:
        def compute() -> Fit:
            sessions = self.sessions(settings, session_s)
            variance_m2 = self.variances(settings, scheme).single_difference_m2[sessions.rows]
            if scheme.refinement in ("minque", "sminque"):
                return self._minque_fit(settings, scheme, session_s, variance_m2)
            if is_robust(settings, scheme):
                return robust_fit(sessions, variance_m2, self.reference(settings, session_s), settings)
            return plain_fit(sessions, variance_m2)

        key = "fit", _fit_key(settings, scheme), session_s
        if scheme.refinement == "site-model":
            return self.memo.get(key, lambda: self._site_fit(settings, session_s))
        return self.memo.get(key, lambda: with_error_bars(compute(), self.selection(settings)[0].phases))

    def double_differences(
        self, settings: Settings, scheme: Scheme, session_s: float | None
    ) -> DoubleDifferences:
        def compute() -> DoubleDifferences:
            fit = self.fit(settings, scheme, session_s)
            a_priori_m2 = self.variances(settings, scheme).single_difference_m2[fit.rows]
            reference = self.reference(settings, session_s)
            return double_differences(self.selection(settings)[0], fit, a_priori_m2, reference)

        key = "double differences", _fit_key(settings, scheme), settings[REFERENCE.name], session_s
        return self.memo.get(key, compute)

    def site_model(self, settings: Settings) -> "SiteModel":
        """Learned from all the rows within the masks, for use on other data."""
        key = "site model", key_of(settings, SELECTION_PARAMETERS)
        return self.memo.get(key, lambda: self._learner(settings).model())

    def site_prediction(
        self, settings: Settings, session_s: float | None, progress: Progress = silent
    ) -> "OutOfSample":
        """Session lengths that cut the time into the same folds share one prediction."""
        from gnssweight.sitemodel.folds import fold_starts

        by_epoch = session_s is None or is_epochwise(self.baseline, session_s)
        sessions = None if by_epoch else self.sessions(settings, session_s)
        starts, saved = fold_starts(self.selection(settings)[0], sessions), settings[SAVED_MODEL.name]
        key = "site prediction", key_of(settings, SELECTION_PARAMETERS), starts, saved
        return self.memo.get(key, lambda: self._learner(settings).predict(starts, saved, progress))

    def stations_without_cn0(self) -> list[Role]:
        phases = self.baseline.phases
        return self.memo.get("no C/N0", lambda: [r for r in ROLES if np.isnan(phases.at(r).cn0_dbhz).all()])

    def _learner(self, settings: Settings) -> "Learner":
        from gnssweight.sitemodel.folds import Learner

        if self.baseline.is_long:
            raise InputError(NO_SITE_MODEL_WHEN_LONG)
        return Learner(self.selection(settings)[0])

    def _site_fallback(self) -> Scheme:
        return SCHEMES["cosecant" if self.stations_without_cn0() else "sigma-epsilon"]

    def _site_variance_m2(self, settings: Settings, predicted: "OutOfSample") -> Floats:
        fallback_m2 = self.variances(settings, self._site_fallback()).single_difference_m2
        return np.where(predicted.known, predicted.prediction.variance_m2, fallback_m2)

    def _site_fit(self, settings: Settings, session_s: float | None) -> Fit:
        from gnssweight.sitemodel.fitting import site_fit

        predicted, sessions = self.site_prediction(settings, session_s), self.sessions(settings, session_s)
        variance_m2 = self._site_variance_m2(settings, predicted)
        fit = site_fit(self.selection(settings)[0], sessions, predicted, variance_m2, settings[STAGE.name])
        return replace(fit, warnings=predicted.warnings(self._site_fallback().name))

    def _minque_fit(
        self, settings: Settings, scheme: Scheme, session_s: float | None, variance_m2: Floats
    ) -> Fit:
        from gnssweight.adjustment.minque import epochwise_fit, minque_fit  # SciPy is slow to import

        phases, sessions = self.selection(settings)[0].phases, self.sessions(settings, session_s)
        if is_epochwise(self.baseline, session_s):
            return epochwise_fit(phases, self.fit(settings, scheme, None), sessions)
        reference = self.reference(settings, session_s)
        return minque_fit(phases, sessions, variance_m2, reference, scheme.refinement == "sminque")

    def _fitted_template(self, settings: Settings, role: Role) -> Template:
        def compute() -> Template:
            station = self.baseline.base if role == "base" else self.baseline.rover
            parts = [
                fit_template(
                    station,
                    one.signals,
                    one.phases.signal,
                    one.phases.satellite,
                    one.phases.at(role),
                    settings,
                )
                for one in self.baseline.carriers
            ]
            return replace(parts[0], curves=tuple(curve for part in parts for curve in part.curves))

        return self.memo.get(("template", role, key_of(settings, FIT_PARAMETERS)), compute)

    def _calibration_sample(self) -> Baseline:
        baseline = self.baseline
        return self.memo.get(
            "sample", lambda: replace(baseline, phases=baseline.phases.select(calibration_rows(baseline)))
        )


def is_robust(settings: Settings, scheme: Scheme) -> bool:
    return scheme.refinement == "danish" or (settings["robust"] and scheme.refinement is None)


def _weights_key(settings: Settings, scheme: Scheme) -> tuple[Any, ...]:
    template = TEMPLATE_PARAMETERS if scheme.needs_template else ()
    site = (*SITE_PARAMETERS, SIGMA) if scheme.refinement == "site-model" else ()
    return scheme.id, key_of(settings, (*SELECTION_PARAMETERS, *scheme.parameters, *template, *site))


def _fit_key(settings: Settings, scheme: Scheme) -> tuple[Any, ...]:
    robust = (*ROBUST_PARAMETERS, REFERENCE) if is_robust(settings, scheme) or scheme.refinement else ()
    return _weights_key(settings, scheme), key_of(settings, (*robust, *NUISANCE_PARAMETERS))
