"""The steps from a baseline and settings to an adjustment. Each is cached by the settings it depends on."""

from dataclasses import replace
from typing import Any

import numpy as np

from gnssweight.adjustment.double_differences import DoubleDifferences, double_differences
from gnssweight.adjustment.fit import REFERENCE, Fit, plain_fit, reference_rows, robust_fit, with_error_bars
from gnssweight.adjustment.robust import ITERATION_PARAMETERS
from gnssweight.adjustment.selection import SELECTION_PARAMETERS, select
from gnssweight.adjustment.sessions import NUISANCE_PARAMETERS, Sessions, split
from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.baseline import ROLES, Baseline, Role
from gnssweight.core.memo import Memo
from gnssweight.core.notices import Notice
from gnssweight.core.parameters import Values, key_of
from gnssweight.core.progress import Progress, silent
from gnssweight.metrics.tracks import moves
from gnssweight.schemes import site_model
from gnssweight.schemes.scheme import Scheme, Task
from gnssweight.schemes.site_model import NO_SITE_MODEL_WHEN_LONG as NO_SITE_MODEL_WHEN_LONG
from gnssweight.weighting.calibration import Noise, calibration_rows
from gnssweight.weighting.constants import NOISE, SIGMA, V
from gnssweight.weighting.template import Template
from gnssweight.weighting.template_fit import FIT_PARAMETERS, TEMPLATE_PARAMETERS, adjusted, fit_template
from gnssweight.weighting.variances import Variances, calibrated_noise, delta_db, fitted_sigma_mm, variances

CACHE_BYTES = 400_000_000


class Pipeline:
    """Weights one prepared baseline many times."""

    def __init__(self, baseline: Baseline, cache_bytes: int = CACHE_BYTES) -> None:
        self.baseline = baseline
        self.memo = Memo(cache_bytes)

    @property
    def moves(self) -> bool:
        return self.memo.get("moves", lambda: moves(self.baseline))

    def selection(self, settings: Values) -> tuple[Baseline, float]:
        """The rows within the masks, and their fixed fraction."""
        key = "selection", key_of(settings, SELECTION_PARAMETERS)
        return self.memo.get(key, lambda: select(self.baseline, settings))

    def sessions(self, settings: Values, session_s: float | None) -> Sessions:
        key = "sessions", key_of(settings, (*SELECTION_PARAMETERS, *NUISANCE_PARAMETERS)), session_s
        return self.memo.get(key, lambda: split(self.selection(settings)[0], session_s, settings))

    def reference(self, settings: Values, session_s: float | None) -> Ints:
        def compute() -> Ints:
            phases = self.selection(settings)[0].phases
            return reference_rows(phases, self.sessions(settings, session_s), settings[REFERENCE.name])

        key = "reference", key_of(settings, (*SELECTION_PARAMETERS, REFERENCE)), session_s
        return self.memo.get(key, compute)

    def template(self, settings: Values, role: Role) -> Template:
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

    def delta_db(self, settings: Values, role: Role) -> Floats:
        key = "delta", role, key_of(settings, (*SELECTION_PARAMETERS, *TEMPLATE_PARAMETERS))
        selected = self.selection(settings)[0]
        return self.memo.get(key, lambda: delta_db(selected, role, self.template(settings, role)))

    def noise(self, settings: Values) -> dict[str, Noise]:
        key = "noise", key_of(settings, NOISE)
        return self.memo.get(key, lambda: calibrated_noise(self._calibration_sample(), settings))

    def values(self, settings: Values, scheme: Scheme) -> dict[str, Any]:
        """The settings, with σ₀ fitted where the scheme has one and the user left it open."""
        values = dict(settings)
        if SIGMA in scheme.parameters and values[SIGMA.name] is None:
            values[SIGMA.name] = self.memo.get(
                ("sigma", scheme.id), lambda: fitted_sigma_mm(self._calibration_sample(), scheme, values)
            )
        return values

    def variances(self, settings: Values, scheme: Scheme) -> Variances:
        def compute() -> Variances:
            if scheme.own_variances:
                return scheme.own_variances(Task(self, scheme, settings, None))
            noise = self.noise(settings) if V in scheme.parameters else None
            roles = ROLES if scheme.needs_template else ()
            deltas = {role: self.delta_db(settings, role) for role in roles}
            templates = {role: self.template(settings, role) for role in roles}
            selected, values = self.selection(settings)[0], self.values(settings, scheme)
            return variances(selected, scheme, values, noise, deltas or None, templates or None)

        return self.memo.get(("variances", _weights_key(settings, scheme)), compute)

    def fit(self, settings: Values, scheme: Scheme, session_s: float | None) -> Fit:
        def compute() -> Fit:
            task = Task(self, scheme, settings, session_s)
            if scheme.own_fit:
                fit = scheme.own_fit(task)
            elif scheme.is_robust(settings):
                fit = robust_fit(task.sessions, task.variance_m2, task.reference, settings)
            else:
                fit = plain_fit(task.sessions, task.variance_m2)
            return fit if fit.solutions.realistic_variance_m2 else with_error_bars(fit, task.baseline.phases)

        fit = self.memo.get(("fit", _fit_key(settings, scheme), session_s), compute)
        if not (scheme.own_fit and settings["robust"]):
            return fit
        text = f"Robust reweighting skips {scheme.name}, which has a fit of its own."
        return replace(fit, warnings=(*fit.warnings, Notice("robust-skipped", text, scheme=scheme.id)))

    def has_fit(self, settings: Values, scheme: Scheme, session_s: float | None) -> bool:
        """Whether `fit` would answer at once."""
        return self.memo.has(("fit", _fit_key(settings, scheme), session_s))

    def unavailable(self, scheme: Scheme) -> str | None:
        """Why a scheme cannot run on these data; None if it can."""
        if scheme.needs_cn0 and (lacking := self.stations_without_cn0()):
            return (
                f"{scheme.name} needs C/N0, and the {' and the '.join(lacking)} recorded none. Convert "
                "the raw data again with signal strengths (S observables), or use an elevation scheme."
            )
        return scheme.obstacle(self.baseline) if scheme.obstacle else None

    def double_differences(
        self, settings: Values, scheme: Scheme, session_s: float | None
    ) -> DoubleDifferences:
        def compute() -> DoubleDifferences:
            fit = self.fit(settings, scheme, session_s)
            a_priori_m2 = self.variances(settings, scheme).single_difference_m2[fit.rows]
            reference = self.reference(settings, session_s)
            return double_differences(self.selection(settings)[0], fit, a_priori_m2, reference)

        key = "double differences", _fit_key(settings, scheme), settings[REFERENCE.name], session_s
        return self.memo.get(key, compute)

    def site_model(self, settings: Values) -> Any:  # until its callers use gnssweight.schemes.site_model
        return site_model.learned_model(self, settings)

    def site_prediction(self, settings: Values, session_s: float | None, progress: Progress = silent) -> Any:
        return site_model.prediction(self, settings, session_s, progress)

    def stations_without_cn0(self) -> list[Role]:
        phases = self.baseline.phases
        return self.memo.get("no C/N0", lambda: [r for r in ROLES if np.isnan(phases.at(r).cn0_dbhz).all()])

    def _fitted_template(self, settings: Values, role: Role) -> Template:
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


def is_robust(settings: Values, scheme: Scheme) -> bool:  # until its callers use Scheme.is_robust
    return scheme.is_robust(settings)


def _weights_key(settings: Values, scheme: Scheme) -> tuple[Any, ...]:
    template = TEMPLATE_PARAMETERS if scheme.needs_template else ()
    return scheme.id, key_of(settings, (*SELECTION_PARAMETERS, *scheme.parameters, *template, *scheme.uses))


def _fit_key(settings: Values, scheme: Scheme) -> tuple[Any, ...]:
    robust = (*ITERATION_PARAMETERS, REFERENCE) if scheme.is_robust(settings) else ()
    return _weights_key(settings, scheme), key_of(settings, (*robust, *NUISANCE_PARAMETERS))
