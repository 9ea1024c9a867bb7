"""A study's events, from adjustments that do not depend on the schemes being compared."""

import numpy as np

from gnssweight.adjustment.selection import SELECTION_PARAMETERS
from gnssweight.analysis.events import Events, Symptoms, find_events, position_effect_m
from gnssweight.core.baseline import ROLES
from gnssweight.settings import Settings
from gnssweight.study import Study
from gnssweight.weighting.template_fit import TEMPLATE_PARAMETERS


def search_settings(settings: Settings) -> Settings:
    """The user's masks and template, with the stretches left out put back: they must stay on the list."""
    kept = {
        parameter.name: settings[parameter.name] for parameter in SELECTION_PARAMETERS + TEMPLATE_PARAMETERS
    }
    return Settings(**kept | {"excluded_stretches": ()})


def basic_scheme(study: Study) -> str:
    """The scheme under which an event's effect on the position is stated."""
    return "cosecant" if study.unavailable("sigma-epsilon") else "sigma-epsilon"


def events_of(study: Study, settings: Settings | None = None) -> Events:
    """Diffraction, multipath and attenuation within the settings' masks."""
    used = search_settings(settings or Settings())
    return study.pipeline.memo.get(("events", used), lambda: _search(study, used))


def _search(study: Study, settings: Settings) -> Events:
    basic = study.solve(basic_scheme(study), settings)
    baseline = basic.baseline
    robust = study.solve(
        "cosecant" if study.unavailable("sigma-delta") else "sigma-delta", settings, robust=True
    )
    residual_m = np.full(len(baseline.phases), np.nan)
    residual_m[robust.fit().rows] = robust.fit().residual_m
    epochs = study.pipeline.sessions(settings, 0.0)
    effect_m = position_effect_m(baseline.phases, epochs, basic.variances.single_difference_m2, residual_m)
    return find_events(
        baseline, Symptoms(residual_m, {role: basic.delta_db(role) for role in ROLES}, effect_m)
    )
