"""Results as tables for people."""

from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from gnssweight.core.gpstime import to_iso
from gnssweight.formats.text import printable
from gnssweight.result import Result
from gnssweight.study import Study


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The first column is text; the others are numbers, which are never cut short."""
    rows = [list(map(printable, row)) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index else "left", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False, width=200)
    console.print(f"\n{printable(title)}", style="bold")
    console.print(table)


def print_comparison(study: Study, results: Mapping[str, Result]) -> None:
    baseline = study.baseline
    first = next(iter(results.values()))
    print(
        printable(
            f"{baseline.base.name} to {baseline.rover.name}: {baseline.length_m:,.3f} m, {baseline.mode}"
        )
    )
    print(
        f"{to_iso(baseline.time_ns[0])} to {to_iso(baseline.time_ns[-1])} GPS time, {', '.join(baseline.signals)}"
    )
    print(f"{100 * first.fixed_fraction:.1f} % of the phases are fixed. {baseline.resolution}")
    print_table(
        f"{'Mean position' if study.moves else 'Position'}, marker to marker (m)",
        ("Scheme", "East", "North", "Up", "X", "Y", "Z"),
        (
            [name, *(f"{value:.4f}" for value in (*result.enu_m, *result.xyz_m))]
            for name, result in results.items()
        ),
    )
    solutions = first.solutions
    count = f"{len(solutions)} solutions, {solutions.fixed.sum()} fixed"
    if study.moves:
        tracks = {name: result.cross_track for name, result in results.items()}
        print_table(
            f"Cross-track deviation of {count} (mm)",
            ("Scheme", "RMS", "Peak"),
            (
                [name, f"{1e3 * track.rms_m:.1f}", f"{1e3 * track.peak_m:.1f}"]
                for name, track in tracks.items()
            ),
        )
    elif len(solutions) > 1:
        print_table(
            f"Short-term repeatability of {count} (mm); in brackets the unweighted scatter",
            ("Scheme", "East", "North", "Up", "Length"),
            ([name, *_repeatability(result)] for name, result in results.items()),
        )
    else:
        print(f"\nAdd --session {study.suggested_session_s:g} to compare the schemes' repeatability.")


def _repeatability(result: Result) -> list[str]:
    weighted, plain = result.repeatability_mm or {}, result.scatter_mm or {}
    return [f"{weighted[component]:.1f} ({plain[component]:.1f})" for component in weighted]
