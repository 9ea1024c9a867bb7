"""The Site page's advice on the forest sites, a smooth path on a drive, and the cost of the exports."""

import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
from scipy.stats import spearmanr

from benchmarks.sites import DATA, SITES
from gnssweight.analysis.sessions.studies import Studies
from gnssweight.analysis.site.site import Site
from gnssweight.analysis.verdict.ranking import verdict
from gnssweight.core.arrays import mean_by
from gnssweight.export.files import Export
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.study import Study

Figures = Iterator[tuple[str, str]]
BLOCK_NS = 600 * 10**9


def run() -> Figures:
    for name in ("moflux", "rosalia"):
        study = Study.open(*SITES[name].files)
        for label, value in (*_advice(name, study), *_rounding(study)):
            yield f"{name}: {label}", value
    yield from _exports(study)
    yield from smooth_path()


def smooth_path() -> Figures:
    """Whether a smooth path ranks the schemes as a reference does. Its windows were chosen on this drive."""
    folder = DATA / "calgary"
    study = Study.open(
        *(folder / name for name in ("base.obs.gz", "rover.obs.gz", "derived.sp3.gz")), mode="kinematic"
    )
    schemes = [name for name, scheme in SCHEMES.items() if not scheme.own_fit and not study.unavailable(name)]
    scores_mm = []
    for label, reference in (("the reference", folder / "reference.csv"), ("a smooth path", None)):
        tracks = [study.solve(scheme, track=reference).cross_track for scheme in schemes]
        scores_mm.append(
            [1e3 * np.sqrt((one.errors_m[one.judged] ** 2).sum(axis=1).mean()) for one in tracks]
        )
        ranked = ", ".join(
            f"{name} {mm:.2f}" for mm, name in sorted(zip(scores_mm[-1], schemes, strict=True))
        )
        yield f"calgary against {label}, {tracks[0].judged.sum()} epochs, mm", ranked
    yield "calgary: rank correlation of the two", f"{spearmanr(*scores_mm)[0]:.2f}"


def _advice(name: str, study: Study) -> Figures:
    _, rover, orbits = SITES[name].files
    start = time.process_time()
    survey = Site.open(rover, orbits).survey()
    yield "rating of the rover alone, from its files", f"{survey.rating}, {time.process_time() - start:.1f} s"

    epochs = study.solve("equal").fit("epochs").solutions
    square_mm2 = ((1e3 * (epochs.enu_m - epochs.enu_m.mean(axis=0))) ** 2).sum(axis=1)
    timeline = survey.timeline
    predicted = mean_by(
        (timeline.time_ns - timeline.time_ns[0]) // BLOCK_NS, np.nan_to_num(timeline.site_pdop)
    )
    found_mm = np.sqrt(mean_by((epochs.time_ns - timeline.time_ns[0]) // BLOCK_NS, square_mm2))
    yield (
        "correlation of site PDOP and epoch error, per 10 min",
        f"{np.corrcoef(predicted, found_mm)[0, 1]:.2f}",
    )
    for label, window in zip(("best", "worst"), survey.windows or (), strict=False):
        during = (epochs.time_ns >= window.start_ns) & (epochs.time_ns < window.end_ns)
        yield f"3D epoch error in the {label} hour", f"{np.sqrt(square_mm2[during].mean()):.0f} mm"

    yield "observations under the outline", f"{100 * survey.mask_cost:.0f} %"
    for label, mask in (("no mask", ()), ("the outline", survey.horizon_mask)):
        scores_mm = verdict([study.solve("sigma-epsilon", session_s=600, horizon_mask=mask)]).score_mm
        yield (
            f"3D scatter of 10 min with {label}: equal, SIGMA-ε",
            ", ".join(f"{mm:.1f} mm" for mm in scores_mm.values()),
        )


def _rounding(study: Study) -> Figures:
    for row in Studies(study, "equal cosecant snr").ambiguities().rows:
        wrong = ", ".join(str(row[f"wrong_sessions_{cm}_cm"]) for cm in (1, 5, 10))
        yield f"wrong sessions of {row['sessions']} at 1, 5, 10 cm, {row['scheme']}", wrong


def _exports(study: Study) -> Figures:
    export = Export(study)
    for result in export.results:
        result.double_differences()
    rows, start = len(export.results) * len(study.baseline.phases), time.process_time()
    size_bytes = sum(map(len, export.stream("observations")))
    yield (
        "CSV of observations",
        f"{rows:,} rows, {size_bytes / 1e6:.0f} MB, {time.process_time() - start:.1f} s",
    )
    tracemalloc.start()
    sum(map(len, export.stream("observations")))
    yield "memory while it is written", f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
    tracemalloc.stop()
    yield "size of the report", f"{sum(map(len, export.stream('report'))) / 1e6:.1f} MB"
