"""A real drive beside RTKLIB's rnx2rtkp, run forwards and backwards: shares fixed, wrong fixes, and time."""

import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.pairs import WRONG_M, known
from benchmarks.processes import measured
from benchmarks.sites import DATA
from gnssweight.core.arrays import Bools, Floats, Ints
from gnssweight.core.gpstime import from_iso
from gnssweight.geodesy.frames import enu_rotation

RIGHT_M = 0.06  # horizontally
RUNS = 3
# The base's file; our signals; RTKLIB's systems as its bit mask, and its bands.
CASES = {
    "all signals": ("base.obs", [], 45, "l1+2"),
    "base at 30 s": ("base-30s.obs", [], 45, "l1+2"),
    "GPS L1": ("base.obs", ["--signals", "G1"], 1, "l1"),
}
CONFIGURATION = """pos1-posmode=kinematic
pos1-frequency={bands}
pos1-soltype=combined
pos1-elmask=10
pos1-navsys={systems}
pos1-sateph=precise
pos2-armode=continuous
pos2-gloarmode=off
pos2-maxage=60
misc-timeinterp=on
out-solformat=enu
out-timeform=tow
out-outhead=off
ant2-postype=rinexhead
"""


def run() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in (DATA / "calgary").glob("*.gz"):
            (folder / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
        rover, orbits, track = folder / "rover.obs", folder / "derived.sp3", folder / "track.pos"
        environment = os.environ | {
            "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
            "PYTHONDONTWRITEBYTECODE": "",
        }
        for label, (base, options, systems, bands) in CASES.items():
            ours = [
                sys.executable,
                "-m",
                "gnssweight",
                "solve",
                "--base",
                str(folder / base),
                "--rover",
                str(rover),
            ]
            ours += ["--orbits", str(orbits), "--mode", "kinematic", "--json", *options]
            printed = subprocess.run(ours, capture_output=True, check=True, env=environment).stdout
            rows = json.loads(printed)["schemes"]["danish"]["solutions"]
            columns = ([from_iso(row["time"]), row["enu_m"], row["fixed"]] for row in rows)
            ours_s = median(measured(ours, environment).seconds for _ in range(RUNS))
            judged = _judged(*map(np.array, zip(*columns, strict=True)))
            yield f"calgary, {label}: gnssweight, five schemes", f"{judged}; {ours_s:.1f} s"
            if not shutil.which("rnx2rtkp"):
                yield "rnx2rtkp", "not installed"
                continue
            (folder / "options").write_text(CONFIGURATION.format(systems=systems, bands=bands))
            theirs = ["rnx2rtkp", "-k", folder / "options", "-o", track, rover, folder / base, orbits]
            theirs_s = measured(theirs).seconds
            table = np.loadtxt(track, comments="%", ndmin=2)
            judged = _judged((table[:, 0] * 604_800 + table[:, 1]) * 1e9, table[:, 2:5], table[:, 5] == 1)
            yield "The same: rnx2rtkp", f"{judged}; {theirs_s:.1f} s, {theirs_s / ours_s:.1f} times as long"


def _judged(time_ns: Ints | Floats, enu_m: Floats, fixed: Bools) -> str:
    site = known("calgary")
    assert site.track
    error_m = (enu_m - site.vector_m(time_ns.astype(np.int64)) @ enu_rotation(site.whole.base.xyz_m).T)[fixed]
    right = (np.hypot(error_m[:, 0], error_m[:, 1]) < RIGHT_M).sum()
    wrong = (np.linalg.norm(error_m, axis=1) > WRONG_M["kinematic"]).sum()
    count = len(site.track[0])
    return f"{right / count:.1%} of {count:,} epochs fixed within {100 * RIGHT_M:g} cm, {wrong} fixed wrongly"
