"""Sending only what changed: the difference of two pages as JSON. assets/02-screen.js applies it."""

import secrets
from typing import Any

KEPT_VERSIONS = 4  # a tab may have missed the last answers


def plain(content: Any) -> Any:
    """Components as dictionaries and lists, which can be compared."""
    if isinstance(content, str | float | int | None):
        return content
    if isinstance(content, dict):
        return {key: plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [plain(value) for value in content]
    return plain(content.to_plotly_json() if hasattr(content, "to_plotly_json") else content.tolist())


def patch(old: Any, new: Any) -> dict[str, Any] | None:
    """None if they are equal; else {"to": new}, or {"in": {key or index: patch}} for what differs."""
    if old == new:
        return None
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        keys: Any = new.keys()
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        if not any(isinstance(part, dict | list) for part in new):
            return {"to": new}
        keys = range(len(new))
    else:
        return {"to": new}
    return {"in": {str(key): part for key in keys if (part := patch(old[key], new[key]))}}


class SentPages:
    """The last pages that a tab was sent, by version."""

    def __init__(self) -> None:
        self._pages: dict[str, Any] = {}
        self._latest: tuple[Any, str] = None, ""

    def answer(self, content: Any, holds: str) -> dict[str, Any]:
        """The page's part of an answer, for a tab that holds the given version."""
        if content is None:
            return {"content": None}
        if content is not self._latest[0]:
            self._latest = content, secrets.token_hex(6)
            self._pages[self._latest[1]] = plain(content)
            for version in [each for each in self._pages if each != holds][: 1 - KEPT_VERSIONS]:
                del self._pages[version]
        version = self._latest[1]
        if holds not in self._pages:
            return {"version": version, "content": self._pages[version]}
        return {"version": version, "content": None, "patch": patch(self._pages[holds], self._pages[version])}
