"""The ambiguity function (Counselman & Gourevitch 1981): a search over positions that slips cannot hurt.

Its value here is the coherence: the weighted mean of cos(2π · DD misclosure in cycles) over all satellite
pairs. It is 1 at the position of error-free data, and 0 on average anywhere else.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gnssweight.adjustment.normals import Equations, invert, normal_equations
from gnssweight.core.arrays import Floats, Ints, run_labels, run_starts, sum_by
from gnssweight.preparation.scene import Scene

GRID_STEP_M = np.array([0.05, 0.05, 0.08])  # the peak is wider in height, which the clock mimics
GRID_WORK = 4e8  # grid points × groups: about a second
SAME_PEAK_M = 0.08
RIVALS = 8
INDEPENDENT_S = 300.0  # phase errors of one satellite stay alike for about this long

# A peak is valid if it is high, and if the likelihood ratio against the next one is overwhelming.
LEAST_COHERENCE = 0.3
LEAST_RATIO = 1.25
LEAST_LOG_LIKELIHOOD_RATIO = 12.0


@dataclass(frozen=True)
class Peak:
    """The best position, and how far it stands above the second best."""

    offset_enu_m: Floats
    coherence: float
    rival_coherence: float
    independent: int  # double differences with independent errors

    @property
    def ratio(self) -> float:
        return max(1 - self.rival_coherence, 1e-6) / max(1 - self.coherence, 1e-6)

    @property
    def is_valid(self) -> bool:
        evidence = (self.independent - 3) / 2 * np.log(self.ratio)
        return (
            self.coherence >= LEAST_COHERENCE
            and self.ratio >= LEAST_RATIO
            and evidence >= LEAST_LOG_LIKELIHOOD_RATIO
        )


@dataclass(frozen=True)
class AmbiguityFunction:
    """A sample of a scene's phases."""

    gradient: Floats  # (3, rows): cycles per metre of offset
    cycles: Floats
    weight: Floats
    group: Ints
    independent: int

    @classmethod
    def of(cls, scene: Scene, phase_m: Floats, rows: Ints) -> Self:
        table = scene.rows
        wavelength_m = table.wavelength_m[rows]
        block = (scene.time_ns[table.epoch[rows]] - scene.time_ns[0]) // int(INDEPENDENT_S * 1e9)
        clocks = block * 2**15 + table.clock[rows]
        independent = len(np.unique(clocks * 1000 + table.satellite[rows])) - len(np.unique(clocks))
        weight = np.sqrt(scene.quality[rows], dtype=float)
        group = run_labels(table.group[rows])
        return cls(
            scene.design[rows].T / wavelength_m, phase_m[rows] / wavelength_m % 1, weight, group, independent
        )

    def coherence(self, offset_enu_m: Floats) -> float:
        return coherence(self.cycles - offset_enu_m @ self.gradient, self.weight, self.group)

    def climb(self, offset_enu_m: Floats) -> Floats:
        """The top of the nearest peak, by least squares on the misclosures' fractions."""
        for _ in range(6):
            cycles = self.cycles - offset_enu_m @ self.gradient
            fraction = wrapped(cycles - circular_mean(cycles, self.weight, self.group)[self.group])
            equations = Equations(np.vstack([self.gradient, fraction]), self.group, np.zeros_like(self.group))
            normal, right, _ = normal_equations(equations, self.weight * np.sinc(2 * fraction).clip(1e-6))
            offset_enu_m = offset_enu_m + np.clip(invert(normal)[0] @ right[0], -GRID_STEP_M, GRID_STEP_M)
        return offset_enu_m

    def search(self, centre_m: Floats, reach_m: Floats) -> Peak:
        """The highest peak in a box. The grid takes as many groups as time allows; its tops get them all."""
        axes = [
            np.arange(-count, count + 1) * step
            for count, step in zip(np.ceil(reach_m / GRID_STEP_M), GRID_STEP_M, strict=True)
        ]
        power = self._grid(centre_m, axes)
        tops: list[Floats] = []
        for _ in range(RIVALS):
            index = np.unravel_index(np.argmax(power), power.shape)
            power[tuple(slice(max(i - 2, 0), i + 3) for i in index)] = 0
            tops.append(
                self.climb(centre_m + np.array([axis[i] for axis, i in zip(axes, index, strict=True)]))
            )
        heights = np.array([self.coherence(top) for top in tops])
        best = tops[int(np.argmax(heights))]
        rivals = heights[np.linalg.norm(np.array(tops) - best, axis=1) > SAME_PEAK_M]
        return Peak(
            best,
            float(heights.max()),
            float(rivals.max() if len(rivals) else heights.max()),
            self.independent,
        )

    def _grid(self, centre_m: Floats, axes: list[Floats]) -> Floats:
        """Σ |Σ w · phasor|² / Σw. The phasor factors by axis, which makes each group one matrix product."""
        shape = tuple(map(len, axes))
        starts = np.flatnonzero(run_starts(self.group))
        ends = np.append(starts[1:], len(self.group))
        groups = np.flatnonzero(ends - starts > 1)
        affordable = int(np.clip(GRID_WORK / np.prod(shape), 60, 300))
        groups = np.random.default_rng(0).permutation(groups)[:affordable]  # a stride could miss a signal
        scale = self.weight / np.sqrt(sum_by(self.group, self.weight))[self.group]
        phasor = scale * np.exp(2j * np.pi * (self.cycles - centre_m @ self.gradient))
        power = np.zeros((shape[0] * shape[1], shape[2]), dtype=np.float32)
        for rows in map(slice, starts[groups], ends[groups]):
            east, north, up = (
                np.exp(-2j * np.pi * np.outer(axis, gradient[rows])).astype(np.complex64)
                for axis, gradient in zip(axes, self.gradient, strict=True)
            )
            plane = (east * phasor[rows].astype(np.complex64))[:, None] * north
            total = plane.reshape(len(power), -1) @ up.T
            power += total.real**2 + total.imag**2
        return power.reshape(shape)


def wrapped(cycles: Floats) -> Floats:
    return cycles - np.round(cycles)


def phasor_sums(cycles: Floats, weight: Floats, label: Ints) -> tuple[Floats, Floats]:
    angle = (2 * np.pi * wrapped(cycles)).astype(np.float32)  # single precision is several times faster
    return sum_by(label, weight * np.cos(angle)), sum_by(label, weight * np.sin(angle))


def circular_mean(cycles: Floats, weight: Floats, label: Ints) -> Floats:
    """The mean fraction of each label, from −0.5 to 0.5 cycles."""
    cosine, sine = phasor_sums(cycles, weight, label)
    return np.arctan2(sine, cosine) / (2 * np.pi)


def pair_sums(cycles: Floats, weight: Floats, group: Ints) -> tuple[Floats, Floats]:
    """Per group, the weighted sum of the pairs' cosines, and the most that it could be."""
    cosine, sine = phasor_sums(cycles, weight, group)
    total, own = sum_by(group, weight) + 1e-30, sum_by(group, weight**2)
    return (cosine**2 + sine**2 - own) / total, (total**2 - own) / total


def coherence(cycles: Floats, weight: Floats, group: Ints) -> float:
    reached, most = pair_sums(cycles, weight, group)
    return float(reached.sum() / most.sum()) if most.sum() > 1e-6 else 0.0
