"""Results as tables for people."""

from collections.abc import Iterable, Mapping, Sequence
from textwrap import fill

from rich import box
from rich.console import Console
from rich.table import Table

from gnssweight.analysis.verdict.ranking import comparison_table, verdict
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
    stations = printable(f"{baseline.base.name} to {baseline.rover.name}")
    print(f"{stations}: {baseline.length_m:,.3f} m, {baseline.mode}, {', '.join(baseline.signal_labels)}")
    print(f"{to_iso(baseline.time_ns[0])} to {to_iso(baseline.time_ns[-1])} GPS time")
    print(fill(f"{100 * first.fixed_fraction:.1f} % of the phases are fixed. {baseline.resolution}", 100))
    print_table(
        f"{'Mean position' if study.moves else 'Position'}, marker to marker (m)",
        ("Scheme", "East", "North", "Up", "X", "Y", "Z"),
        (
            [name, *(f"{value:.4f}" for value in (*result.enu_m, *result.xyz_m))]
            for name, result in results.items()
        ),
    )
    if len(first.solutions) == 1:
        print(f"\nAdd --session {study.suggested_session_s:g} to compare the schemes' repeatability.")
        return
    judged = verdict(results)
    table = comparison_table(results, judged)
    print_table(table.title, table.headers, table.cells)
    print("\n" + fill(str(judged), 100))
