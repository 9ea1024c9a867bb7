"""Every setting that reruns the adjustment and never the reading."""

import difflib
import json
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

from gnssweight.adjustment.fit import REFERENCE
from gnssweight.adjustment.robust import ROBUST_PARAMETERS
from gnssweight.adjustment.selection import SELECTION_PARAMETERS
from gnssweight.adjustment.sessions import NUISANCE_PARAMETERS, SESSION
from gnssweight.core.errors import InputError
from gnssweight.core.parameters import Parameter
from gnssweight.formats.text import decode
from gnssweight.metrics.tracks import TRACK_PARAMETERS
from gnssweight.metrics.water_vapour import WEATHER_PARAMETERS
from gnssweight.sitemodel.parameters import SITE_PARAMETERS
from gnssweight.weighting.schemes import SCHEMES
from gnssweight.weighting.template_fit import TEMPLATE_PARAMETERS

FORMAT = 1

SECTIONS: dict[str, tuple[Parameter, ...]] = {
    "Data and sessions": (SESSION, *SELECTION_PARAMETERS, REFERENCE),
    "Schemes": tuple(dict.fromkeys(p for scheme in SCHEMES.values() for p in scheme.parameters)),
    "Robust reweighting": ROBUST_PARAMETERS,
    "Template": TEMPLATE_PARAMETERS,
    "Site model": SITE_PARAMETERS,
    "Troposphere": NUISANCE_PARAMETERS,
    "Water vapour": WEATHER_PARAMETERS,
    "Cross-track": TRACK_PARAMETERS,
}
PARAMETERS = {parameter.name: parameter for section in SECTIONS.values() for parameter in section}


class Settings(Mapping[str, Any]):
    """Checked, immutable values by name; what is not given has its default.

    >>> Settings(alpha=1.5).replace(session_s=600)
    Settings(session_s=600.0, alpha=1.5)
    """

    def __init__(self, **values: Any) -> None:
        for name in values.keys() - PARAMETERS.keys():
            close = difflib.get_close_matches(name, PARAMETERS, 1)
            advice = f"Did you mean {close[0]}?" if close else "`gnssweight solve --help` lists them."
            raise InputError(f"There is no setting '{name[:60]}'. {advice}")
        self._values = {
            name: parameter.checked(values[name]) if name in values else parameter.default
            for name, parameter in PARAMETERS.items()
        }

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.values()))

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{name}={value!r}' for name, value in self._changed().items())})"

    def replace(self, **changes: Any) -> Self:
        """A copy with other values."""
        return type(self)(**self._changed() | changes) if changes else self

    def to_json(self) -> dict[str, Any]:
        """Every value, so that a saved file gives the same numbers even if a default changes."""
        values = {n: v.to_json() if hasattr(v, "to_json") else v for n, v in self._values.items()}
        return {"format": FORMAT, "kind": "gnssweight settings", "settings": values}

    @classmethod
    def from_json(cls, content: Any) -> Self:
        """From `to_json`'s mapping, or from its JSON text as bytes."""
        if isinstance(content, bytes):
            try:
                content = json.loads(decode(content, "The settings file"))
            except json.JSONDecodeError as error:
                raise InputError(
                    f"The settings are not valid JSON at line {error.lineno}: {error.msg}."
                ) from None
            except RecursionError:
                content = None
        if not isinstance(content, dict) or not isinstance(content.get("settings"), dict):
            raise InputError(
                'These are no gnssweight settings: they must read {"format": 1, "settings": {...}}.'
            )
        if content.get("format") not in (FORMAT, str(FORMAT)):
            raise InputError(
                f"These settings have format {content.get('format')!r}, and this gnssweight reads format "
                f"{FORMAT}. Update gnssweight, or correct the file."
            )
        return cls(**content["settings"])

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_text(json.dumps(self.to_json(), indent=1) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        return cls.from_json(Path(path).read_bytes())

    def _changed(self) -> dict[str, Any]:
        return {name: value for name, value in self._values.items() if value != PARAMETERS[name].default}


def key_of(settings: Settings, parameters: Iterable[Parameter]) -> tuple[Any, ...]:
    """The values that a cached step depends on."""
    return tuple(settings[parameter.name] for parameter in parameters)
