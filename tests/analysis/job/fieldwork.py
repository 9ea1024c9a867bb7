"""Simulated field work: a walk over three points, event records, and a geoid file."""

import struct
from dataclasses import replace
from functools import cache

import numpy as np

from gnssweight.formats.reading import NamedBytes
from gnssweight.geodesy.frames import enu_rotation
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import SimulatedSite

SITE = SimulatedSite(duration_s=300, interval_s=2, signals=("G1", "G2", "E1", "E5"))
# The pole's foot from the first point, by seconds. At P2 the pole is 0.3 m longer than the header says.
POINTS_M = {"P1": (0, 0, 0), "P2": (12, 5, 0.4), "P3": (20, -9, -0.2)}
STAYS_S = {"P1": (0, 80), "P2": (110, 190), "P3": (220, 298)}
LONGER_M = 0.3


def header_line(text, label):
    return f"{text:60}{label}\n"


def moving(path_enu_m, site=SITE):
    """Base, rover and orbits of a rover that is `path_enu_m(seconds)` from its first place."""

    def displacement_m(time_ns, _):
        return path_enu_m((time_ns - site.start_ns) / 1e9) @ enu_rotation(site.base_xyz_m)

    made = simulate(replace(site, rover=replace(site.rover, displacement_m=displacement_m)))
    return [NamedBytes(*file) for file in made.files().items()]


def with_events(file, events, first_marker=None):
    """`events` holds the records to put before an epoch, by its seconds."""
    head, *epochs = file.data.decode().split("\n>")
    if first_marker:
        head = head.replace(f"{'SIMULATED ROVER':60}", f"{first_marker:60}")
    records = (events.get(index * SITE.interval_s, "") + ">" + one for index, one in enumerate(epochs))
    return NamedBytes(file.name, "\n".join([head, *records]).encode())


def _walk_m(seconds):
    places = np.repeat(np.array(list(POINTS_M.values()), dtype=float), 2, axis=0)
    places[2:4, 2] += LONGER_M
    return np.column_stack([np.interp(seconds, np.ravel(list(STAYS_S.values())), axis) for axis in places.T])


@cache
def unmarked_walk():
    return moving(_walk_m)


def stop_and_go(names=("P1", "P2", "P3"), flag_moves=True):
    base, rover, orbits = unmarked_walk()
    events = {82: f">{'2  0':>34}\n", 192: f">{'2  0':>34}\n"} if flag_moves else {}
    for name, at_s, height_m in ((names[1], 110, 1.5 + LONGER_M), (names[2], 220, 1.5)):
        height = header_line(f"{height_m:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")
        events[at_s] = f">{'3  2':>34}\n" + header_line(name, "MARKER NAME") + height
    return base, with_events(rover, events, names[0]), orbits


def true_enu_m(name):
    return np.add(SITE.rover_enu_m, POINTS_M[name])


def undulation_m(latitude_deg, longitude_deg):
    return 45 + 2 * (latitude_deg - 47) - 0.5 * (longitude_deg - 15)


def geoid_gtx(south_deg=46, west_deg=12):
    """A plane, over five degrees each way."""
    latitude, longitude = np.meshgrid(south_deg + np.arange(6), west_deg + np.arange(6), indexing="ij")
    values = undulation_m(latitude, longitude).astype(">f4")
    return struct.pack(">4d2i", south_deg, west_deg, 1, 1, 6, 6) + values.tobytes()
