"""Baselines adjusted together: the same equations, with the correlations of those that share a station."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gnssweight.adjustment.nuisance import Nuisance, float_ambiguities, solve_symmetric
from gnssweight.adjustment.zenith_delays import End, delays, epochs_alike
from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.baseline import Baseline, Reception
from gnssweight.core.gpstime import SECOND_NS
from gnssweight.core.parameters import Values
from gnssweight.core.signals import FREQUENCY_HZ

FREE_SIGMA_M = 100.0  # keeps a station solvable when the masks leave it no data
FIRST_SIGMA_M = 0.01  # of a single difference, until the residuals tell
FACTOR_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Link:
    """A baseline of the network with its variances. The links form a tree, so none repeats the others."""

    base: int  # the stations' numbers
    rover: int
    baseline: Baseline
    base_m2: Floats
    rover_m2: Floats
    own_m2: Floats  # what robust reweighting adds to this baseline alone


@dataclass(frozen=True)
class NetworkNormals:
    """The normal equations of all stations' own east, north and up, with every other unknown eliminated."""

    products: Floats  # [A y]ᵀ W [A y]
    redundancy: int
    alike: float  # how many epochs count as one
    unit_m2: float  # the median a priori variance

    def constrained(self, known_enu_m: Floats, sigma_enu_m: Floats) -> tuple[Floats, Floats]:
        """Offsets (stations, 3) from the control positions, and their covariance. A free station's σ is inf.

        The phases are weighed against the constraints by their own residuals.
        """
        normal, right = self.products[:-1, :-1], self.products[:-1, -1]
        pull = np.minimum(sigma_enu_m.ravel(), FREE_SIGMA_M) ** -2.0
        factor, before = FIRST_SIGMA_M**2 / self.unit_m2, np.inf
        # A larger factor gives larger residuals, up to a bound, so it moves one way only and settles.
        while abs(factor - before) > FACTOR_TOLERANCE * factor:
            before = factor
            covariance_m2 = np.linalg.inv(normal / (factor * self.alike) + np.diag(pull))
            offset_m = covariance_m2 @ (right / (factor * self.alike) + pull * known_enu_m.ravel())
            extended = np.append(-offset_m, 1.0)
            factor = max(float(extended @ self.products @ extended), 1e-12) / self.redundancy
        return offset_m.reshape(-1, 3), covariance_m2


def network_normals(links: Sequence[Link], control_xyz_m: Floats, values: Values) -> NetworkNormals:
    """Clocks are eliminated epoch by epoch, then zenith delays and float ambiguities."""
    rows = _Rows.of(links)
    interval_s = max(link.baseline.interval_s for link in links)
    covariance_m2 = _covariance_m2(links, rows)
    weight = block_inverse(covariance_m2, rows.satellite_epoch)
    design, nuisance = _design(links, rows, control_xyz_m, interval_s, values)
    misclosure_m = rows.joined([_misclosure_m(link.baseline) for link in links])

    clocks = sparse.csr_array((np.ones(len(rows.clock)), (np.arange(len(rows.clock)), rows.clock)))
    clock_epoch = np.zeros(clocks.shape[1], dtype=np.int64)
    clock_epoch[rows.clock] = rows.epoch
    clock_cofactor = block_inverse(clocks.T @ weight @ clocks, clock_epoch)
    both = sparse.hstack([design, misclosure_m[:, None]], "csr")
    weighted = weight @ both
    by_clock = clocks.T @ weighted
    products = sparse.csr_array(both.T @ weighted - by_clock.T @ (clock_cofactor @ by_clock))

    count, variance_m2 = control_xyz_m.size, covariance_m2.diagonal()
    kept = np.append(np.arange(count), design.shape[1])
    reduced = products[kept][:, kept].toarray()
    if len(nuisance.session):
        others = products[count:-1]
        coupling = others[:, kept].toarray()
        normal = others[:, count:-1] + nuisance.weighted_prior(1 / variance_m2)
        reduced -= coupling.T @ solve_symmetric(normal, coupling)
    redundancy = max(len(misclosure_m) - clocks.shape[1] - design.shape[1], 1)
    return NetworkNormals(reduced, redundancy, epochs_alike(interval_s), float(np.median(variance_m2)))


def block_inverse(matrix: sparse.csr_array, label: Ints) -> sparse.csr_array:
    """The inverse of a matrix that ties only rows with the same label."""
    label = np.unique(label, return_inverse=True)[1]
    sizes, order = np.bincount(label), np.argsort(label, kind="stable")
    place = np.empty(len(label), dtype=np.int64)
    place[order] = np.arange(len(label)) - (np.cumsum(sizes) - sizes)[label[order]]
    member = np.full((len(sizes), sizes.max()), -1)
    member[label, place] = np.arange(len(label))
    entries = matrix.tocoo()
    blocks = (member < 0)[:, :, None] * np.eye(sizes.max())
    blocks[label[entries.row], place[entries.row], place[entries.col]] = entries.data
    block, i, j = np.nonzero((member >= 0)[:, :, None] & (member >= 0)[:, None, :])
    return sparse.csr_array(
        (np.linalg.inv(blocks)[block, i, j], (member[block, i], member[block, j])), matrix.shape
    )


@dataclass(frozen=True)
class _Rows:
    """The rows of all links, in order of time."""

    order: Ints  # into the links' rows, one link after the other
    of_link: Sequence[Ints]  # where each link's rows went
    time_ns: Ints
    epoch: Ints
    satellite_epoch: Ints  # one label for each satellite, signal and epoch
    clock: Ints  # 0, 1, ...: one for each link's group

    @classmethod
    def of(cls, links: Sequence[Link]) -> "_Rows":
        baselines = [link.baseline for link in links]
        time_ns = np.concatenate([one.time_ns[one.phases.epoch] for one in baselines])
        step_ns = round(min(1.0, *(one.interval_s for one in baselines)) * SECOND_NS)
        epoch = np.unique((time_ns + step_ns // 2) // step_ns, return_inverse=True)[1]
        names = list(FREQUENCY_HZ)
        track = np.concatenate(
            [
                one.phases.satellite * np.int64(64)
                + np.array([*map(names.index, one.signals)])[one.phases.signal]
                for one in baselines
            ]
        )
        clock = np.concatenate([one.phases.group * len(links) + i for i, one in enumerate(baselines)])
        order = np.argsort(time_ns, kind="stable")
        of_link = np.split(np.argsort(order), np.cumsum([len(one.phases) for one in baselines])[:-1])
        clock = np.unique(clock, return_inverse=True)[1]
        return cls(order, of_link, time_ns[order], epoch[order], (epoch * 2**16 + track)[order], clock[order])

    def joined(self, parts: Sequence[Floats]) -> Floats:
        return np.concatenate(parts)[self.order]


def _ends(links: Sequence[Link], rows: _Rows) -> list[End]:
    return [
        End(station, sign, own, seen)
        for link, own in zip(links, rows.of_link, strict=True)
        for station, sign, seen in (
            (link.base, -1.0, link.baseline.phases.at_base),
            (link.rover, 1.0, link.baseline.phases.at_rover),
        )
    ]


def _covariance_m2(links: Sequence[Link], rows: _Rows) -> sparse.csr_array:
    """D Dᵀ, where D takes unit errors of the undifferenced phases to the single differences."""
    ends = _ends(links, rows)
    variances_m2 = [part for link in links for part in (link.base_m2, link.rover_m2)]
    phase = np.concatenate([rows.satellite_epoch[end.rows] * (len(links) + 1) + end.station for end in ends])
    values = np.concatenate(
        [end.sign * np.sqrt(part, dtype=float) for end, part in zip(ends, variances_m2, strict=True)]
    )
    row = np.concatenate([end.rows for end in ends])
    root = sparse.csr_array((values, (row, np.unique(phase, return_inverse=True)[1])))
    return root @ root.T + sparse.diags_array(rows.joined([link.own_m2 for link in links]))


def _design(
    links: Sequence[Link], rows: _Rows, xyz_m: Floats, interval_s: float, values: Values
) -> tuple[sparse.csr_array, Nuisance]:
    """Three columns for each station, then its zenith delays, then the float ambiguities."""
    ends = _ends(links, rows)
    row = np.concatenate([np.repeat(end.rows, 3) for end in ends])
    column = np.concatenate([np.tile(3 * end.station + np.arange(3), len(end.rows)) for end in ends])
    slopes = np.concatenate([-end.sign * _direction(end.seen).ravel() for end in ends])
    position = sparse.csr_array((slopes, (row, column)), (len(rows.order), xyz_m.size))

    each = [
        float_ambiguities(link.baseline.phases, np.zeros(len(own), dtype=int))
        for link, own in zip(links, rows.of_link, strict=True)
    ]
    nuisance = Nuisance(
        sparse.block_diag([part.design for part in each], "csr")[rows.order],
        sparse.block_diag([part.prior for part in each], "csr"),
        np.concatenate([part.session for part in each]),
    )
    if links[0].baseline.is_long:
        session = np.zeros(len(rows.order), dtype=int)
        nuisance = delays(xyz_m, ends, rows.time_ns, session, interval_s, values).nuisance.beside(nuisance)
    return sparse.hstack([position, nuisance.design], "csr"), nuisance


def _direction(seen: Reception) -> Floats:
    azimuth, elevation = seen.azimuth_rad.astype(float), seen.elevation_rad.astype(float)
    return np.column_stack(
        [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
    )


def _misclosure_m(baseline: Baseline) -> Floats:
    """Against the a priori troposphere."""
    phases = baseline.phases
    return phases.misclosure_m + (phases.combination.delay_m if phases.combination else 0.0)
