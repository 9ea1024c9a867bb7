"""The templates in force at a baseline's two stations: fitted, lent by the base, or saved; then adjusted."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gnssweight.core.baseline import Baseline, Role
from gnssweight.core.memo import Memo
from gnssweight.core.notices import Notice
from gnssweight.core.parameters import Values, key_of
from gnssweight.core.signals import signal_name
from gnssweight.weighting.power_switches import find_switches
from gnssweight.weighting.template import Curve, Template
from gnssweight.weighting.template_fit import FIT_PARAMETERS, MAX_ROWS, adjusted, fit_template

Origin = Literal["fitted", "lent", "saved"]

# Two sets of the same equipment agree to about 1 dB. At α = 2, this much already doubles a variance.
SAME_GAIN_DB = 1.5
BEST_SHARE = 0.99  # even under canopy, the best signals get through unharmed


@dataclass(frozen=True)
class StationTemplates:
    baseline: Baseline
    memo: Memo

    def in_force(self, settings: Values, role: Role) -> Template:
        template = self._fitted(settings, role)
        if role == "rover":
            at_base = self.in_force(settings, "base")
            lent = [curve for curve in at_base.curves if self._borrows(settings, curve.signal)]
            source = at_base if lent and len(lent) == len(at_base.curves) else template
            template = _before(replace(source, curves=tuple(lent)), template)
        if saved := settings[f"{role}_template"]:
            template = _before(saved, template)
        return adjusted(template, role, settings)

    def origin(self, settings: Values, role: Role, signal: str) -> Origin:
        if (saved := settings[f"{role}_template"]) and saved.curve(signal):
            return "saved"
        return "lent" if role == "rover" and self._borrows(settings, signal) else "fitted"

    @property
    def other_gain_db(self) -> dict[str, float]:
        """The signals that the rover reads higher or lower than the base does, and by how much."""
        return self.memo.get("other gain", lambda: _other_gain_db(self.baseline))

    def notices(self, settings: Values) -> tuple[Notice, ...]:
        """What makes Δ less certain."""
        curves = [curve for role in ("base", "rover") for curve in self.in_force(settings, role).curves]
        fits = [(curve.signal, curve.fitted) for curve in curves if curve.fitted]
        notices = []
        if 2 * sum(fit.simplified and len(fit.coefficients) < 3 for _, fit in fits) > len(fits):
            text = (
                "These data are too short to show how C/N0 grows with elevation, so most templates are "
                "straight lines and Δ is uncertain by a few dB. Use an hour of data, or a saved template."
            )
            notices.append(Notice("template-simplified", text))
        if unsettled := list(dict.fromkeys(signal for signal, fit in fits if not fit.settled)):
            text = f"The template of {', '.join(map(signal_name, unsettled))} did not settle. Look at it."
            notices.append(Notice("template-unsettled", text, signals=unsettled))
        return tuple(notices)

    def _borrows(self, settings: Values, signal: str) -> bool:
        if settings["template_source"] != "auto":
            return bool(settings["template_source"] == "base")
        return self.baseline.same_equipment and signal not in self.other_gain_db

    def _fitted(self, settings: Values, role: Role) -> Template:
        def compute() -> Template:
            station = self.baseline.base if role == "base" else self.baseline.rover
            at_base = self._fitted(settings, "base") if role == "rover" else None
            curves: list[Curve] = []
            for one in self.baseline.carriers:
                phases = one.phases
                seen = phases.signal, phases.satellite, phases.at(role)
                part = fit_template(station, one.signals, *seen, settings, at_base)
                curves += [
                    replace(curve, switches=find_switches(one, curve))
                    if role == "base" and curve.satellite_offsets_db
                    else curve
                    for curve in part.curves
                ]
            return replace(part, curves=tuple(curves))

        return self.memo.get(("template", role, key_of(settings, FIT_PARAMETERS)), compute)


def _before(first: Template, second: Template) -> Template:
    """The first, with the second's curves for the signals that it lacks."""
    return replace(first, curves=(*first.curves, *(c for c in second.curves if not first.curve(c.signal))))


def _other_gain_db(baseline: Baseline) -> dict[str, float]:
    """Obstacles lower most of a rover's signals, but neither raise most of them nor lower all."""
    found = {}
    for carrier in baseline.carriers:
        phases = carrier.phases
        lead_db = phases.at_rover.cn0_dbhz - phases.at_base.cn0_dbhz
        for index, signal in enumerate(carrier.signals):
            rows = np.flatnonzero((phases.signal == index) & np.isfinite(lead_db))
            if not len(rows):
                continue
            rows = rows[:: len(rows) // MAX_ROWS + 1]
            elevation_rad = phases.at_rover.elevation_rad[rows]
            is_high = elevation_rad >= np.median(elevation_rad)
            high_db, low_db = lead_db[rows[is_high]], lead_db[rows[~is_high | is_high.all()]]
            above_db = float(max(np.median(high_db), np.median(low_db)))
            if above_db > SAME_GAIN_DB:
                found[signal] = above_db
            elif np.quantile(high_db, BEST_SHARE) < -SAME_GAIN_DB:
                found[signal] = float(np.median(high_db))
    return found
