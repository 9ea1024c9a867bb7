"""Tells the API reference, which Griffe reads from the source, what is public."""

from typing import Any

import griffe

from gnssweight import Settings

# In a class, the members below a comment with these words are internal.
MARKER = "no part of the public API"


class PublicApi(griffe.Extension):
    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        above, marker, _below = cls.source.partition(MARKER)
        if marker and cls.lineno:
            last_line = cls.lineno + above.count("\n")
            for name in [name for name, member in cls.members.items() if (member.lineno or 0) > last_line]:
                cls.del_member(name)
        if cls.path == "gnssweight.settings.Settings" and cls.docstring:
            cls.docstring.value = Settings.__doc__ or ""  # its parameters are filled in on import
