"""Simulated files to try the product on, and the truth behind the dashboard's demos."""

from collections.abc import Callable
from dataclasses import replace

from gnssweight.adjustment.fit import Solutions
from gnssweight.core.arrays import Floats
from gnssweight.core.baseline import Baseline
from gnssweight.core.gpstime import DAY_NS, to_iso
from gnssweight.simulation.continent import simulate_continent
from gnssweight.simulation.sandbox import OPEN_SITE, SANDBOX_TITLE
from gnssweight.simulation.scenarios import SCENARIOS
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import SimulatedSite

Files = dict[str, bytes]

SITE = SCENARIOS["street"].site
NEXT_DAY = replace(SITE, start=to_iso(SITE.start_ns + DAY_NS), rover_enu_m=(80.01, 60.0, 1.0))


def _pair(site: SimulatedSite, seed: int = 0) -> Files:
    return dict(
        zip(("base.obs", "rover.obs", "orbits.nav"), simulate(site, seed).files().values(), strict=True)
    )


def _moving() -> Files:
    site = SCENARIOS["trolley"].site
    points = zip(site.time_ns.tolist(), site.true_enu_m(site.time_ns), strict=True)
    rows = [f"{to_iso(time_ns)},{east:.4f},{north:.4f},{up:.4f}" for time_ns, (east, north, up) in points]
    return _pair(site) | {"track.csv": _table("time_gps,east_m,north_m,up_m", rows)}


def _network() -> Files:
    made = simulate_continent()
    rows = [f"{name},{x:.4f},{y:.4f},{z:.4f}" for name, (x, y, z) in made.true_xyz_m.items()]
    stations = {f"{name.lower()}.obs": content for name, content in made.observations.items()}
    return stations | {"orbits.sp3": made.sp3, "coordinates.csv": _table("station,X,Y,Z", rows)}


def _table(header: str, rows: list[str]) -> bytes:
    return "\n".join(["# SIMULATED by gnssweight: the true positions", header, *rows, ""]).encode()


DEMOS: dict[str, tuple[str, Callable[[], Files]]] = {
    "site": (
        "a rover at rest for 6 h between buildings, 80 m east, 60 m north and 1 m up from the base",
        lambda: _pair(SITE),
    ),
    "next-day": ("that site a day later, when the rover has moved 10 mm east", lambda: _pair(NEXT_DAY, 1)),
    "open-sky": (
        "an hour under an open sky, with the rover 80 m east, 60 m north and 1 m up from the base",
        lambda: _pair(SimulatedSite(interval_s=15.0)),
    ),
    "moving": ("a trolley that passes a bush, with its true track", _moving),
    "network": ("four stations 600 to 1,200 km apart for 12 h, with their true coordinates", _network),
}


def true_error_m(title: str, baseline: Baseline, solutions: Solutions) -> Floats | None:
    """East, north and up (solutions, 3) from the truth of the demo with this title; None if there is none."""
    sites = {scenario.title: scenario.site for scenario in SCENARIOS.values()} | {SANDBOX_TITLE: OPEN_SITE}
    site = sites.get(title)
    if not site or not baseline.rover.name.endswith(site.rover.name):  # the stations may have been exchanged
        return None
    return solutions.enu_m - site.true_enu_m(solutions.time_ns)
