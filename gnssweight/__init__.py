"""See what the weighting of GNSS carrier phases does to a position.

The names here are the public API. The modules below them are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnssweight.core.errors import InputError
    from gnssweight.result import Result
    from gnssweight.settings import Settings
    from gnssweight.study import Study
    from gnssweight.weighting.template import Template

__all__ = ["InputError", "Result", "Settings", "Study", "Template"]

# Loaded on first use, so that the command line starts quickly.
_HOMES = {
    "InputError": "core.errors",
    "Result": "result",
    "Settings": "settings",
    "Study": "study",
    "Template": "weighting.template",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gnssweight' has no attribute {name!r}")
    return getattr(import_module(f"gnssweight.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
