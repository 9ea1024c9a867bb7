"""A site model as a file: learned on a reference day, applied to later occupations."""

import base64
import json
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import from_iso, to_iso
from gnssweight.core.parameters import finite
from gnssweight.sitemodel.cells import Cells
from gnssweight.sitemodel.features import BANDS, BIAS_TERMS, VARIANCE_TERMS
from gnssweight.sitemodel.kriging import SCALES_DEG, Covariance, SkyMap
from gnssweight.sitemodel.prediction import Learned
from gnssweight.sitemodel.regression import Regression

FORMAT = 1
KIND = "gnssweight site model"
CELL = np.dtype(
    [("direction_deg", "<f4", 3), ("band", "u1"), ("satellite", "<u2"), ("mean", "<f4"), ("noise", "<f4")]
)


@dataclass(frozen=True, eq=False)
class SiteModel:
    """Variances and biases of one rover antenna in its surroundings, against one base."""

    station: str
    base: str
    first_ns: int  # of the data that it was learned from
    last_ns: int
    uses_cn0: bool
    learned: Learned = field(repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SiteModel) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

    @cached_property
    def _text(self) -> str:
        return json.dumps(self.to_json(), indent=1)

    def to_json(self) -> dict[str, Any]:
        learned = self.learned
        regression, covariance = learned.regression, learned.sky.covariance
        cells = np.empty(len(learned.sky.cells), CELL)
        for name, column in vars(learned.sky.cells).items():
            cells[name] = column
        return {
            "format": FORMAT,
            "kind": KIND,
            "station": self.station,
            "base": self.base,
            "first_epoch": to_iso(self.first_ns),
            "last_epoch": to_iso(self.last_ns),
            "uses_cn0": self.uses_cn0,
            "enu_m": learned.enu_m.tolist(),
            "bias_m": regression.bias_m.tolist(),
            "log_variance": regression.log_variance.tolist(),
            "log_variance_by_signal": dict(regression.log_variance_by_signal),
            "least_variance_m2": regression.least_variance_m2,
            "typical_variance_m2": regression.typical_variance_m2,
            "degrees_of_freedom": regression.freedom,
            "correlation_s": learned.correlation_s,
            "site_variances": covariance.site.tolist(),
            "passing_variances": covariance.passing.tolist(),
            "between_bands": covariance.between_bands,
            "cells": base64.b64encode(cells.tobytes()).decode(),
        }

    @classmethod
    def from_json(cls, content: Any) -> Self:
        """From `to_json`'s mapping, or from its JSON text as bytes."""
        if isinstance(content, cls):
            return content
        try:
            stored = json.loads(content) if isinstance(content, bytes) else content
            if stored["kind"] != KIND:
                raise ValueError(stored["kind"])
            if not stored["format"] > FORMAT:
                span_ns = from_iso(stored["first_epoch"]), from_iso(stored["last_epoch"])
                names = str(stored["station"])[:60], str(stored["base"])[:60]
                return cls(*names, *span_ns, bool(stored["uses_cn0"]), _read_learned(stored))
        except (TypeError, ValueError, KeyError, IndexError, AttributeError, OverflowError, RecursionError):
            raise InputError(
                "This is no site model, or a damaged one. Choose a site model that gnssweight saved."
            ) from None
        raise InputError(f"This site model has format {stored['format']}. Update gnssweight to open it.")

    def to_bytes(self) -> bytes:
        return f"{self._text}\n".encode()

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_bytes(self.to_bytes())

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        return cls.from_json(Path(path).read_bytes())


def _read_learned(stored: Any) -> Learned:
    def numbers(name: str, count: int, least: float, most: float) -> Floats:
        return np.array([finite(value, least, most) for value in stored[name]]).reshape(count)

    levels = {str(name): finite(value, -100, 100) for name, value in stored["log_variance_by_signal"].items()}
    if not levels:
        raise ValueError(levels)
    regression = Regression(
        numbers("bias_m", len(BIAS_TERMS), -10, 10),
        numbers("log_variance", len(VARIANCE_TERMS), -100, 100),
        levels,
        finite(stored["least_variance_m2"], 1e-20, 1),
        finite(stored["typical_variance_m2"], 1e-20, 1),
        finite(stored["degrees_of_freedom"], 1, 1000),
    )
    covariance = Covariance(
        numbers("site_variances", len(SCALES_DEG), 0, 1e6),
        numbers("passing_variances", len(SCALES_DEG), 0, 1e6),
        finite(stored["between_bands"], 0, 1),
    )
    sky = SkyMap(_read_cells(stored["cells"]), covariance)
    return Learned(regression, sky, finite(stored["correlation_s"], 0, 1e9), numbers("enu_m", 3, -2e7, 2e7))


def _read_cells(text: str) -> Cells:
    cells = np.frombuffer(base64.b64decode(text, validate=True), CELL)
    sound = (np.abs(cells["direction_deg"]) < 58).all(axis=1) & (cells["band"] < len(BANDS))
    sound &= (np.abs(cells["mean"]) < 1e6) & (cells["noise"] > 0) & np.isfinite(cells["noise"])
    if not len(cells) or not sound.all():
        raise ValueError("cells")
    direction_deg, mean, noise = (cells[name].astype(float) for name in ("direction_deg", "mean", "noise"))
    return Cells(
        direction_deg, cells["band"].astype(np.int8), cells["satellite"].astype(np.int16), mean, noise
    )
