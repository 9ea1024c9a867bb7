"""The Export page's data and actions."""

import json
from collections.abc import Iterator
from typing import Any

from callbacks.actions import file_stem
from callbacks.site import site_of
from gnssweight.export.files import Export
from gnssweight.export.provenance import checksums_of, files_table, is_simulated
from gnssweight.server.pages import Download, Page
from gnssweight.server.view import View
from layouts import export as layout
from layouts.ui import Node

BYTES_PER_OBSERVATION = 135


def render(view: View) -> Node:
    count = len(view.results)
    rows = count * len(view.study.baseline.phases)
    solutions = len(next(iter(view.results.values())).solutions)
    sizes = {
        "report": "",
        "observations": f"{rows:,} rows, about {max(rows * BYTES_PER_OBSERVATION / 1e6, 1):,.0f} MB",
        "solutions": f"{count * solutions:,} row{'s' * (count * solutions > 1)}",
        "pos": f"{solutions:,} position{'s' * (solutions > 1)}",
        "geojson": "",
    }
    files = files_table(checksums_of(view.project))
    return layout.page(view, sizes, _pos_scheme(view), files, is_simulated(view.study.baseline.rover))


def _pos_scheme(view: View) -> str:
    return view.choice(
        "pos-scheme", view.schemes, "sigma-epsilon" if "sigma-epsilon" in view.schemes else None
    )


def _export(view: View, kind: Any) -> Download:
    export = Export(view.study, [_pos_scheme(view)] if kind == "pos" else view.schemes, view.settings)
    view.progress(0, "Writing the file")
    site = site_of(view, view.project.rover)[0] if kind == "report" else None
    chunks = export.stream(str(kind), checksums_of(view.project), site)
    expected_bytes = BYTES_PER_OBSERVATION * len(view.schemes) * len(view.study.baseline.phases)

    def reported() -> Iterator[bytes]:
        written_bytes = 0
        for chunk in chunks:
            written_bytes += len(chunk)
            view.progress(min(written_bytes / expected_bytes, 1), "Writing the file")
            yield chunk

    return Download(export.file_name(kind), reported())


def _settings(view: View, _: Any) -> Download:
    return Download(
        f"{file_stem(view)}-settings.json", json.dumps(view.settings.to_json(), indent=1).encode()
    )


PAGE = Page(
    "export", "Export", "Share", "Take the results to a report, a spreadsheet, RTKLIB or a GIS.", render,
    actions={"export": _export, "settings": _settings}, icon="download",
)  # fmt: skip
