"""moflux from files to results beside RTKLIB and georinex, and the engine's answer to a changed parameter."""

import gzip
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.processes import measured
from benchmarks.sites import SITES
from gnssweight import Settings, Study
from gnssweight.formats.reading import NamedBytes
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import SimulatedSite

RUNS = 5
GEORINEX_HOURS = 1  # the whole day would take it minutes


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


def _whole_processes(study: Study, folder: Path) -> Iterator[tuple[str, str]]:
    base, rover, orbits, navigation = (
        _unpacked(file, folder) for file in (*SITES["moflux"].files, SITES["rosalia"].files[2])
    )
    solve = [
        sys.executable,
        "-m",
        "gnssweight",
        "solve",
        "--base",
        base,
        "--rover",
        rover,
        "--orbits",
        orbits,
    ]
    solve += ["--signals", "G1,E1", "--session", "600", "--json"]
    # An empty bytecode cache makes the first run compile NumPy, SciPy and gnssweight.
    environment = os.environ | {
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
    }
    yield "moflux, files to five schemes, first run", f"{measured(solve, environment).seconds:.2f} s"
    costs = [measured(solve, environment) for _ in range(RUNS)]
    ours_s = median(cost.seconds for cost in costs)
    yield "The same, later runs", f"{ours_s:.2f} s, {costs[0].peak_bytes / 1e6:.0f} MB"

    if shutil.which("rnx2rtkp"):
        options = [
            "-p",
            "3",
            "-f",
            "1",
            "-m",
            "10",
            "-sys",
            "G,E",
            "-r",
            *map(str, study.baseline.base.xyz_m),
        ]
        command = ["rnx2rtkp", *options, "-o", folder / "rtklib.pos", rover, base, navigation]
        theirs_s = median(measured(command).seconds for _ in range(3))
        yield "rnx2rtkp, one static solution", f"{theirs_s:.1f} s: {theirs_s / ours_s:.1f} times as long"
    else:
        yield "rnx2rtkp", "not installed"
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
    def adjust(scheme: str, **changes: Any) -> None:
        result = study.solve(scheme, Settings(session_s=600), **changes)
        _ = result.enu_m, result.repeatability_mm, result.cross_track, result.double_differences()

    for label, scheme, name, start in (
        ("α of SIGMA-Δ", "sigma-delta", "alpha", 1.0),
        ("V of SIGMA-ε, with C refitted", "sigma-epsilon", "v_m2", 1e-6),
        ("the elevation mask, equal weights", "equal", "elevation_mask_deg", 8.0),
        ("c of the Danish method", "danish", "threshold", 2.0),
    ):
        adjust(scheme)
        seconds = [_seconds(adjust, scheme, **{name: start * (1.01 + step / 10)}) for step in range(9)]
        yield f"moflux in the engine, changing {label}", f"{1e3 * median(seconds):.0f} ms"


def _seconds(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    start = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - start
