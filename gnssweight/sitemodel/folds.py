"""Keeping the site model out of sample: each stretch is predicted from data 30 minutes away or more."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from gnssweight.adjustment.sessions import Sessions
from gnssweight.core.arrays import Bools, Ints, run_starts
from gnssweight.core.baseline import Baseline
from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import SECOND_NS
from gnssweight.core.progress import Progress, silent
from gnssweight.sitemodel.features import Features, features_of, has_cn0
from gnssweight.sitemodel.learning import Training, learn
from gnssweight.sitemodel.model import SiteModel
from gnssweight.sitemodel.prediction import Learned, Prediction

GUARD_NS = 1800 * SECOND_NS
MOST_FOLDS = 24
FOLD_STEP_NS = 600 * SECOND_NS
SAME_PLACE_M = 0.25  # seen from this far aside, a branch 10 m away has moved by three cells


@dataclass(frozen=True)
class OutOfSample:
    """The predictions for a baseline's rows."""

    prediction: Prediction  # zero where not `known`
    known: Bools  # the other rows had no model
    own_map: Bools  # the row's model was learned from these same files
    notices: tuple[str, ...]
    hindrance: str  # why some rows have no model

    def warnings(self, fallback: str) -> tuple[str, ...]:
        if self.known.all():
            return self.notices
        extent = (
            f" for {max(100 * (1 - self.known.mean()), 1):.0f} % of the phases" if self.known.any() else ""
        )
        return *self.notices, f"The site model falls back to {fallback}{extent}: {self.hindrance}."


def fold_starts(baseline: Baseline, sessions: Sessions | None) -> tuple[int, ...]:
    """The first row of each fold. A fold holds whole sessions; without sessions it is cut at any epoch."""
    time_ns, epoch = baseline.time_ns, baseline.phases.epoch
    rows = sessions.rows[sessions.equations.session_starts] if sessions else np.flatnonzero(run_starts(epoch))
    start_ns = sessions.time_ns if sessions else time_ns[epoch[rows]]
    first_ns, last_ns = time_ns[epoch[[0, -1]]]
    length_ns = ((last_ns - first_ns) // (MOST_FOLDS * FOLD_STEP_NS) + 1) * FOLD_STEP_NS
    fold = (start_ns - first_ns + SECOND_NS // 10) // length_ns
    return 0, *np.searchsorted(epoch, epoch[rows[run_starts(fold)][1:]]).tolist()


@dataclass(frozen=True)
class Learner:
    """Learns from one baseline."""

    baseline: Baseline

    @cached_property
    def features(self) -> Features:
        return features_of(self.baseline)

    @cached_property
    def training(self) -> Training:
        return Training.of(self.baseline, self.features)

    @cached_property
    def hindrance(self) -> str:
        """What keeps these data from being learned from, however long they are."""
        baseline = self.baseline
        if not baseline.phases.fixed.any():
            return "it learns from fixed ambiguities only"
        track_m = baseline.control_enu_m[np.unique(baseline.phases.epoch[baseline.phases.fixed])]
        if np.quantile(np.linalg.norm(track_m - np.median(track_m, axis=0), axis=1), 0.95) > SAME_PLACE_M:
            return "it learns from a rover at rest only"
        return ""

    def model(self) -> SiteModel:
        """From all the data, for use on others."""
        baseline, training = self.baseline, self.training
        learned = None if self.hindrance else learn(training, np.ones(len(training.time_ns), dtype=bool))
        if not learned:
            reason = self.hindrance or "it needs at least 30 minutes of fixed phases, and a whole day is best"
            raise InputError(f"No site model can be learned from these data: {reason}.")
        first_ns, last_ns = baseline.time_ns[baseline.phases.epoch[[0, -1]]].tolist()
        model = SiteModel(
            baseline.rover.name, baseline.base.name, first_ns, last_ns, has_cn0(baseline.phases), learned
        )
        return SiteModel.from_json(model.to_json())  # rounded as in its file, so both give the same positions

    def predict(
        self, starts: tuple[int, ...], saved: SiteModel | None, progress: Progress = silent
    ) -> OutOfSample:
        """Each fold from the saved model, if that never saw it; else from the rest of these data."""
        baseline, count = self.baseline, len(self.baseline.phases)
        columns = np.zeros((len(fields(Prediction)), count))
        known, own_map = np.zeros((2, count), dtype=bool)
        saved, notices = self._checked(saved)
        for index, (start, end) in enumerate(pairwise((*starts, count))):
            progress(index / len(starts), "Learning the site")
            epochs = baseline.phases.epoch[start:end]
            near_ns = baseline.time_ns[epochs[[0, -1]]] + (-GUARD_NS, GUARD_NS)
            unseen = saved is not None and (saved.last_ns <= near_ns[0] or saved.first_ns >= near_ns[1])
            if saved and not unseen:
                notices.append(
                    "The saved site model was learned from these very hours, and would flatter them. "
                    "It is not used within 30 minutes of its own data."
                )
            learned = saved.learned if saved and unseen else self._learned_outside(near_ns)
            if not learned:
                continue
            distance_m = np.linalg.norm(baseline.control_enu_m[epochs] - learned.enu_m, axis=1)
            prediction = learned.predict(self.features.select(np.arange(start, end)))
            if (elsewhere := distance_m > SAME_PLACE_M).any():
                prediction = _unmapped(prediction, elsewhere)
                notices.append(
                    f"The sky map is left out where the rover is more than {SAME_PLACE_M} m from "
                    "the place at which it was learned. Check that the mark and the base are the same."
                )
            columns[:, start:end] = list(vars(prediction).values())
            known[start:end], own_map[start:end] = True, not unseen
        hindrance = (
            self.hindrance or "a session needs half an hour of data at least 30 min away, or a saved model"
        )
        return OutOfSample(Prediction(*columns), known, own_map, tuple(dict.fromkeys(notices)), hindrance)

    def _learned_outside(self, near_ns: Ints) -> Learned | None:
        if self.hindrance:
            return None
        time_ns = self.training.time_ns
        return learn(self.training, (time_ns < near_ns[0]) | (time_ns > near_ns[1]))

    def _checked(self, saved: SiteModel | None) -> tuple[SiteModel | None, list[str]]:
        baseline = self.baseline
        if not saved:
            return None, []
        if saved.uses_cn0 != has_cn0(baseline.phases):
            learned, given = ("with", "none") if saved.uses_cn0 else ("without", "it")
            return None, [
                f"The saved site model is not used: it was learned {learned} C/N0, and the rover has {given}."
            ]
        if (saved.base, saved.station) != (baseline.base.name, baseline.rover.name):
            return saved, [
                f"The saved site model is of {saved.base} to {saved.station}, and these data are of "
                f"{baseline.base.name} to {baseline.rover.name}. Check that the stations are the same."
            ]
        return saved, []


def _unmapped(prediction: Prediction, rows: Bools) -> Prediction:
    return replace(
        prediction,
        sky_bias_m=np.where(rows, 0, prediction.sky_bias_m),
        slow_variance_m2=np.where(rows, prediction.unmapped_slow_variance_m2, prediction.slow_variance_m2),
    )
