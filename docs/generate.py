"""`python docs/generate.py` rewrites the tables that come from the schemes' and settings' declarations."""

import re
from collections.abc import Iterator
from pathlib import Path

from gnssweight.cli.options import flag_of
from gnssweight.core.parameters import Parameter
from gnssweight.settings import SECTIONS
from gnssweight.weighting.schemes import SCHEMES

DOCS = Path(__file__).parent
GENERATED = re.compile(r"(?<=<!-- generated -->\n).*(?=<!-- end -->)", re.DOTALL)


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def scheme_lines() -> Iterator[str]:
    yield from (_row("ID", "σ² of one phase", "What it does", "Source"), "|---|---|---|---|")
    for scheme in SCHEMES.values():
        yield _row(f"`{scheme.id}`", scheme.formula, scheme.summary, scheme.citation)


def setting_lines() -> Iterator[str]:
    for title, parameters in SECTIONS.items():
        yield from (
            "",
            f"## {title}",
            "",
            _row("Setting", "Default", "Values", "Meaning"),
            "|---|---|---|---|",
        )
        for parameter in parameters:
            label = f"{parameter.label} {parameter.symbol}".strip()
            names = f"`{parameter.name}`<br>`{flag_of(parameter)}`"
            yield _row(names, _default(parameter), _values(parameter), f"{label}. {parameter.help}")


def _default(parameter: Parameter) -> str:
    if parameter.default is None:
        return parameter.automatic
    if parameter.kind == "number":
        return f"{parameter.default:g}"
    return "none" if parameter.default == () else f"`{parameter.default}`"


def _values(parameter: Parameter) -> str:
    if parameter.kind == "number":
        return f"{parameter.minimum:g} to {parameter.maximum:g} {parameter.unit}".strip()
    return ", ".join(f"`{choice}`" for choice in parameter.choices)


def pages() -> dict[Path, str]:
    """Each page as it should read."""
    tables = {
        DOCS / "reference/models.md": "\n".join(scheme_lines()),
        DOCS / "reference/settings.md": "\n".join(setting_lines()),
    }
    return {
        path: GENERATED.sub(table.replace("\\", "\\\\") + "\n", path.read_text(encoding="utf-8"))
        for path, table in tables.items()
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
