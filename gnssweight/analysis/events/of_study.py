"""A study's events, from adjustments that do not depend on the schemes being compared."""

import numpy as np

from gnssweight.adjustment.selection import SELECTION_PARAMETERS, paired, within_masks
from gnssweight.analysis.events.detection import Events, find_events
from gnssweight.analysis.events.symptoms import Symptoms, position_effect_m, residuals_of_all
from gnssweight.core.baseline import ROLES
from gnssweight.settings import Settings
from gnssweight.study import Study
from gnssweight.weighting.template_fit import TEMPLATE_PARAMETERS
from gnssweight.weighting.variances import delta_db


def search_settings(settings: Settings) -> Settings:
    """The user's masks and template, with the stretches left out put back: they must stay on the list."""
    kept = {
        parameter.name: settings[parameter.name] for parameter in SELECTION_PARAMETERS + TEMPLATE_PARAMETERS
    }
    return Settings(**kept | {"excluded_stretches": ()})


def events_of(study: Study, settings: Settings | None = None) -> Events:
    """Diffraction, multipath and attenuation within the settings' masks."""
    used = search_settings(settings or Settings())
    return study.pipeline.memo.get(("events", used), lambda: _search(study, used))


def _search(study: Study, settings: Settings) -> Events:
    scheme = "cosecant" if study.unavailable("sigma-delta") else "sigma-delta"
    fit = study.solve(scheme, settings, robust=True).fit()
    # Arcs without an integer take no part in any adjustment, yet the deepest shadows are among them.
    visible = within_masks(study.baseline, settings)
    baseline = study.baseline.select(visible)
    selected = np.flatnonzero(paired(study.baseline, visible & study.baseline.phases.usable)[visible])
    residual_m = residuals_of_all(baseline.phases, selected[fit.rows], fit)

    epochs = study.pipeline.sessions(settings, 0.0)
    effect_m = position_effect_m(baseline.phases, selected[epochs.rows], epochs.equations, residual_m)
    deltas = {role: delta_db(baseline, role, study.template(role, settings)) for role in ROLES}
    return find_events(baseline, Symptoms(residual_m, deltas, effect_m))
