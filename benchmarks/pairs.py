"""Real pairs of stations, with where the rover really was, for judging integers."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.sites import DATA
from gnssweight.core.arrays import Bools, Floats, Ints, mean_by, quantile_by
from gnssweight.core.baseline import Baseline
from gnssweight.core.gpstime import GPS_EPOCH
from gnssweight.geodesy.frames import enu_rotation
from gnssweight.preparation.inputs import read_inputs
from gnssweight.preparation.prepare import prepare
from gnssweight.preparation.setup import Inputs, Setup

# Right integers leave a position this far off at worst, as in the acceptance checks.
WRONG_M = {"static": 0.12, "kinematic": 0.25}
NARROW_LANE_M = 0.107


@dataclass(frozen=True)
class Pair:
    """Patterns of files in a folder of the data."""

    folder: str
    base: str
    rover: str
    orbits: str
    products: str = ""
    track: str = ""  # a moving rover's reference; at rest, the solution of all the data serves

    def files(self, pattern: str) -> list[Path]:
        return sorted((DATA / self.folder).glob(pattern)) if pattern else []


@dataclass(frozen=True)
class Known:
    inputs: Inputs
    whole: Baseline
    track: tuple[Ints, Floats] | None  # whole seconds, and east, north and up

    def vector_m(self, time_ns: Ints) -> Floats:
        """From the base to the rover, Earth-fixed; NaN where the reference has no such epoch."""
        enu_m = np.tile(self.whole.control_enu_m[0], (len(time_ns), 1))
        if self.track:
            seconds, (known_s, known_m) = np.round(time_ns / 1e9), self.track
            at = np.minimum(np.searchsorted(known_s, seconds), len(known_s) - 1)
            enu_m = np.where((known_s[at] == seconds)[:, None], known_m[at], np.nan)
        return enu_m @ enu_rotation(self.whole.base.xyz_m)


PAIRS = {
    "wettzell": Pair("wettzell", "WTZR*", "WTZZ*", "*_MN.rnx.gz"),
    "nagoya": Pair("nagoya", "base.obs*", "rover.obs*", "base.nav*"),
    "tsukuba": Pair("tsukuba", "3040*o.gz", "0759*o.gz", "*n.gz"),
    "moflux": Pair("moflux", "mozr*", "moza*", "*.SP3.gz"),
    "rosalia": Pair("rosalia", "rref*d.gz", "ract*d.gz", "rref*p.gz"),
    "gorge": Pair("gorge", "base.crx*", "rover.crx*", "*.nav.gz"),
    "santo-domingo": Pair("santo-domingo", "base.obs*", "rover.obs*", "*.nav.gz"),
    **{
        f"slope {day}": Pair("slope", f"base*{day}.crx*", f"rover*{day}.crx*", f"*{day}.nav.gz")
        for day in ("04-17", "04-30", "06-04")
    },
    "pasaia": Pair("pasaia", "scoa*", "pasa*", "*.sp3.gz", "*.atx.gz"),
    "zegveld": Pair("delft", "delf*", "zegv*", "brdc*", "*.atx.gz"),
    "calgary": Pair("calgary", "base.obs*", "rover.obs*", "*.sp3.gz", track="reference.csv"),
    "fujisawa": Pair("fujisawa", "3034*", "SEPT*O.gz", "*P.gz", track="*track.csv"),
}


@cache
def known(name: str) -> Known:
    pair = PAIRS[name]
    base, rover, orbits, products = map(pair.files, (pair.base, pair.rover, pair.orbits, pair.products))
    inputs = read_inputs(base, rover, orbits, products)
    whole, track = prepare(inputs, Setup(mode="kinematic" if pair.track else "static")), None
    assert whole.phases.fixed.any(), f"{name} has no fixed solution to compare with"
    for file in pair.files(pair.track):
        cells = np.loadtxt(file, str, delimiter=",", skiprows=1)
        time_ns = (cells[:, 0].astype("datetime64[ns]") - GPS_EPOCH).astype(np.int64)
        track = np.round(time_ns / 1e9).astype(np.int64), cells[:, 1:].astype(float)
    return Known(inputs, whole, track)


def has_wrong_integers(baseline: Baseline, true_enu_m: Floats) -> Bools:
    """Per epoch: at the true position, a fifth of the fixed phases lie nearer another integer than theirs."""
    phases, count = baseline.phases.select(np.flatnonzero(baseline.phases.fixed)), len(baseline.time_ns)
    if not len(phases):
        return np.zeros(count, dtype=bool)
    off_m = np.nan_to_num(baseline.control_enu_m - true_enu_m)[phases.epoch]
    left_m = phases.misclosure_m + np.einsum("ri,ri->r", phases.design, off_m)
    left_m -= quantile_by(phases.group, left_m)[phases.group]
    cycle_m = NARROW_LANE_M if baseline.is_long else phases.wavelength_m
    astray = (np.abs(left_m) > cycle_m / 2).astype(float)
    if baseline.mode == "static":
        return np.full(count, astray.mean() >= 0.2)
    return mean_by(phases.epoch, astray, count=count) >= 0.2
