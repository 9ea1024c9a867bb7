"""moflux beside RTKLIB and georinex, the engine's answer to a slider, and two large sizes."""

import gzip
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.large import write
from benchmarks.processes import measured
from benchmarks.sites import SITES
from gnssweight import Study, verdict
from gnssweight.core.progress import silent
from gnssweight.formats.reading import NamedBytes
from gnssweight.server.solving import adjust_all
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import SimulatedSite
from gnssweight.study import DEFAULT_SCHEMES

RUNS = 5
GEORINEX_HOURS = 1  # the whole day would take it minutes
SOLVE = (sys.executable, "-m", "gnssweight", "solve")
TEN_SIGNALS = ("G1", "G2", "G5", "E1", "E5", "E7", "C2", "C6", "C7", "R1")
SIZES = {
    "2 h at 10 Hz, moving": (
        SimulatedSite(duration_s=7200, interval_s=0.1, velocity_enu_m_s=(0.25, 0.1, 0.0)),
        ("--mode", "kinematic"),
    ),
    "24 h at 5 s on ten signals": (
        SimulatedSite(duration_s=86_400, signals=TEN_SIGNALS),
        ("--session", "600"),
    ),
}


def run() -> Iterator[tuple[str, str]]:
    study = Study.open(*SITES["moflux"].files, signals="G1,E1")
    with tempfile.TemporaryDirectory() as folder:
        yield from _whole_processes(study, Path(folder))
    yield from _parameter_changes(study)
    files = simulate(SimulatedSite(duration_s=6 * 3600, interval_s=30)).files()
    base, rover, orbits = (NamedBytes(*file) for file in files.items())
    window = Study.open(base, rover, orbits)
    for scheme in ("minque", "sminque"):
        yield f"{scheme.upper()}, a simulated 6 h at 30 s", f"{_seconds(window.solve(scheme).fit):.2f} s"
    for label, (site, options) in SIZES.items():
        yield from _growth(label, site, options)


def _whole_processes(study: Study, folder: Path) -> Iterator[tuple[str, str]]:
    base, rover, orbits, navigation = (
        _unpacked(file, folder) for file in (*SITES["moflux"].files, SITES["rosalia"].files[2])
    )
    solve = [*SOLVE, "--base", base, "--rover", rover, "--orbits", orbits]
    solve += ["--signals", "G1,E1", "--session", "600", "--json"]
    # An empty bytecode cache makes the first run compile NumPy, SciPy and gnssweight.
    environment = os.environ | {
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
    }
    yield "moflux, files to five schemes, first run", f"{measured(solve, environment).seconds:.2f} s"
    options = ["-p", "3", "-f", "1", "-m", "10", "-sys", "G,E", "-r", *map(str, study.baseline.base.xyz_m)]
    rtklib = ["rnx2rtkp", *options, "-o", folder / "rtklib.pos", rover, base, navigation]
    ours, theirs = [], []
    for _ in range(RUNS):  # in turn, since a shared machine's speed drifts
        ours.append(measured(solve, environment))
        theirs += [measured(rtklib).seconds] if shutil.which("rnx2rtkp") else []
    ours_s = median(cost.seconds for cost in ours)
    yield "The same, later runs", f"{ours_s:.2f} s, {ours[0].peak_bytes / 1e6:.0f} MB"
    yield (
        "rnx2rtkp, one static solution",
        f"{median(theirs):.1f} s: {median(theirs) / ours_s:.1f} times as long" if theirs else "not installed",
    )
    span = ["2025-01-01T00:00", f"2025-01-01T{GEORINEX_HOURS:02d}:00"]
    load = f"import georinex, sys; georinex.load(sys.argv[1], tlim={span})"
    yield (
        f"georinex, reading {GEORINEX_HOURS} h of the rover's 24",
        f"{measured([sys.executable, '-c', load, rover]).seconds:.1f} s",
    )


def _unpacked(file: Path, folder: Path) -> Path:
    (folder / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
    return folder / file.stem


def _parameter_changes(study: Study) -> Iterator[tuple[str, str]]:
    """As in the dashboard: the whole span, 144 sessions and 5,760 epochs on two cores, then the verdict."""

    def adjust(**changes: Any) -> None:
        results = {scheme: study.solve(scheme, session_s=600, **changes) for scheme in DEFAULT_SCHEMES}
        adjust_all(results, silent)
        verdict(results)

    adjust()
    for label, name, start in (
        ("α", "alpha", 1.0),
        ("c", "threshold", 2.0),
        ("C, with V refitted", "c_m2hz", 0.1),
        ("the elevation mask", "elevation_mask_deg", 8.0),
    ):
        seconds = [_seconds(adjust, **{name: start * (1.01 + step / 10)}) for step in range(9)]
        yield f"moflux in the engine, five schemes, changing {label}", f"{1e3 * median(seconds):.0f} ms"


def _growth(label: str, site: SimulatedSite, options: Sequence[str]) -> Iterator[tuple[str, str]]:
    costs = []
    for share in (0.1, 1.0):
        with tempfile.TemporaryDirectory() as folder:
            base, rover, orbits = write(replace(site, duration_s=share * site.duration_s), Path(folder))
            costs.append(measured([*SOLVE, "--base", base, "--rover", rover, "--orbits", orbits, *options]))
    tenth, full = (f"{cost.seconds:.1f} s, {cost.peak_bytes / 1e9:.2f} GB" for cost in costs)
    yield f"Simulated {label}, files to five schemes", full
    growth = f"{costs[1].seconds / costs[0].seconds:.1f} and {costs[1].peak_bytes / costs[0].peak_bytes:.1f}"
    yield "A tenth of it; time and memory grow by", f"{tenth}; {growth} times"


def _seconds(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    start = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - start
