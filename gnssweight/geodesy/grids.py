"""Map grids, from the EPSG register that comes with pyproj.

A grid only projects: latitude and longitude stay in the base's datum, and no datum shift is applied.
"""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.errors import InputError

# A grid serves beyond its edge, as UTM zone 33 does for all of Norway: by a share of its extent, to 500 km.
MARGIN_SHARE, MOST_MARGIN_DEG = 0.75, 4.5
GEOCENTRIC_AXIS_M = 6_378_137.0  # of GRS 80 and WGS 84, on which GNSS datums are built
_HOW = "Give an EPSG code such as EPSG:32633, or a name such as ETRS89 / UTM zone 33N."


@dataclass(frozen=True)
class Grid:
    """A projected coordinate system."""

    code: str  # such as EPSG:32633
    crs: Any

    def __str__(self) -> str:
        return f"{self.crs.name} ({self.code})"

    @property
    def axes(self) -> tuple[str, str]:
        """Usually Easting and Northing; some grids count west and south."""
        first, second = (self.crs.axis_info[index].name.capitalize() for index in self._order)
        return first, second

    @property
    def unit(self) -> str:
        return "m" if self.unit_m == 1 else str(self.crs.axis_info[0].unit_name)

    @property
    def unit_m(self) -> float:
        return float(self.crs.axis_info[0].unit_conversion_factor)

    @property
    def datum(self) -> str:
        return str(self.crs.geodetic_crs.name)

    @property
    def is_geocentric(self) -> bool:
        """Whether its datum lies within metres of GNSS coordinates. The classical ones lie hundreds off."""
        return bool(self.crs.ellipsoid.semi_major_metre == GEOCENTRIC_AXIS_M)

    def project_m(self, latitude_deg: Floats | float, longitude_deg: Floats | float) -> Floats:
        """Easting and northing on the last axis, in metres whatever the grid's unit."""
        own = self._transformer.transform(longitude_deg - self._meridian_deg, latitude_deg)
        return np.stack([own[index] for index in self._order], axis=-1) * self.unit_m

    def geographic_deg(self, easting: float, northing: float) -> tuple[float, float]:
        """Latitude and longitude of coordinates in the grid's own unit."""
        own = [(easting, northing)[index] for index in self._order]
        longitude, latitude = self._transformer.transform(*own, direction="INVERSE")
        return latitude, longitude + self._meridian_deg

    def covers(self, latitude_deg: float, longitude_deg: float, generously: bool = False) -> bool:
        if not np.isfinite(latitude_deg + longitude_deg):
            return False
        west, south, east, north = self.crs.area_of_use.bounds
        width, height = (east - west) % 360 or 360, north - south
        beyond_deg = (
            abs((longitude_deg - west - width / 2 + 180) % 360 - 180) - width / 2,
            abs(latitude_deg - south - height / 2) - height / 2,
        )
        margins_deg = np.minimum(MARGIN_SHARE * np.array([width, height]), MOST_MARGIN_DEG) * generously
        margins_deg[0] /= np.cos(np.radians(min(abs(latitude_deg), 75)))
        return bool((beyond_deg <= margins_deg).all())

    def check_near(self, latitude_deg: float, longitude_deg: float) -> None:
        if not self.covers(latitude_deg, longitude_deg, generously=True):
            west, south, east, north = self.crs.area_of_use.bounds
            raise InputError(
                f"The grid {self} is for latitudes {south:g}° to {north:g}° and longitudes {west:g}° to "
                f"{east:g}°, far from this site at {latitude_deg:.1f}°, {longitude_deg:.1f}°. "
                f"Choose another, such as {utm_code(latitude_deg, longitude_deg)}."
            )

    @cached_property
    def _order(self) -> tuple[int, int]:
        return (1, 0) if self.crs.axis_info[0].name.lower().startswith(("north", "south")) else (0, 1)

    @cached_property
    def _meridian_deg(self) -> float:
        meridian = self.crs.prime_meridian
        return float(np.degrees(meridian.longitude * meridian.unit_conversion_factor))

    @cached_property
    def _transformer(self) -> Any:
        """From longitude and latitude in the grid's own datum, which leaves nothing but the projection."""
        from pyproj import Transformer
        from pyproj.crs import GeographicCRS

        return Transformer.from_crs(GeographicCRS(datum=self.crs.datum), self.crs)


def utm_code(latitude_deg: float, longitude_deg: float) -> str:
    """The UTM zone of a place; near the poles, the polar stereographic grid."""
    zone = int((longitude_deg + 180) % 360 // 6) + 1 if -80 <= latitude_deg <= 84 else 61
    return f"EPSG:{(32600 if latitude_deg >= 0 else 32700) + zone}"


@lru_cache(32)
def grid_named(text: str) -> Grid:
    """By its EPSG code, or by words that only one grid's name has."""
    from pyproj import CRS  # slow to import
    from pyproj.exceptions import CRSError

    number = _epsg_number(text.strip())
    try:
        crs = CRS.from_epsg(number).to_2d()
    except CRSError:
        raise InputError(f"There is no grid EPSG:{number}. {_HOW}") from None
    if not crs.is_projected:
        raise InputError(f"EPSG:{number}, {crs.name}, is no map grid. {_HOW}")
    grid = Grid(f"EPSG:{number}", crs)
    try:
        grid.project_m(0.0, 0.0)
    except RuntimeError:
        raise InputError(f"PROJ cannot compute the grid {grid}. Choose another.") from None
    return grid


def _epsg_number(text: str) -> int:
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    if code := re.fullmatch(r"(?i)(?:epsg[: ]*)?([0-9]{1,9})", text):
        return int(code[1])
    zone = re.fullmatch(r"(?i)utm ?(?:zone)? ?([0-9]{1,2}) ?([NS])", text)
    words = _words(f"WGS 84 UTM zone {int(zone[1])}{zone[2]}" if zone else text)
    names = {int(one.code): one.name for one in query_crs_info("EPSG", PJType.PROJECTED_CRS)}
    fitting = [number for number, name in names.items() if words and words <= _words(name)]
    fitting = [number for number in fitting if words == _words(names[number])] or fitting
    if len(fitting) == 1:
        return fitting[0]
    if not fitting:
        raise InputError(f"There is no grid named '{text[:60]}'. {_HOW}")
    some = "; ".join(f"{names[number]} (EPSG:{number})" for number in fitting[:3])
    raise InputError(f"{len(fitting)} grids fit '{text[:60]}', such as {some}. Give the code of yours.")


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|\d+|\+", name.lower())) - {"zone"}
