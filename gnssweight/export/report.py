"""Reports on a baseline and on a site, with all that is needed to repeat them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from gnssweight.analysis.events.of_study import events_of
from gnssweight.analysis.events.table import event_table
from gnssweight.analysis.sessions.studies import Studies
from gnssweight.analysis.site.site import SECOND_FILE, Site
from gnssweight.analysis.site.survey import Survey
from gnssweight.analysis.verdict.ranking import comparison_table, verdict
from gnssweight.core.baseline import Station
from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import to_iso
from gnssweight.core.table import Column, Table
from gnssweight.export import page
from gnssweight.export.provenance import Checksum, files_table, is_simulated, origin_of, program
from gnssweight.export.solutions import AXES
from gnssweight.figures import studies as study_figures
from gnssweight.figures.canvas import Axis, Trace, stacked
from gnssweight.figures.positions import DEVIATIONS, deviation_figure, plan_figure
from gnssweight.figures.site import dop_and_slips, site_picture, visibility
from gnssweight.figures.sky import QUANTITIES, azimuth_elevation_map
from gnssweight.result import Result
from gnssweight.settings import PARAMETERS, Settings
from gnssweight.study import Study

MOST_EVENTS = 10
MOST_LETTERS = 120  # of a setting in the table; the JSON holds all of it


def report_html(study: Study, results: Sequence[Result], files: Sequence[Checksum], site: Site | None) -> str:
    baseline, settings = study.baseline, results[0].settings
    judged = verdict(results)
    sections = [
        page.section(
            "Result", page.lead(judged.sentence, judged.detail), page.table(comparison_table(results, judged))
        ),
        _baseline(study, results),
        *_positions(study, results),
    ]
    if site := site or _rover_site(study):
        sections.append(_site(site.survey(settings)))
    sections.append(_events(study, settings))
    schemes = {r.scheme.name: f"{r.scheme.description}; {r.scheme.citation}" for r in results}
    sections += [page.section("Schemes", page.facts(schemes)), _settings(settings), _files(files)]
    title = f"{baseline.base.name} to {baseline.rover.name}"
    return page.document(title, _subtitle("Weighting report"), origin_of(baseline) == "simulated", sections)


def site_report_html(
    survey: Survey, result: Result | None, settings: Settings, files: Sequence[Checksum]
) -> str:
    sections = [_site(survey, () if result else (SECOND_FILE,))]
    for name in survey.quantities(result):
        quantity = QUANTITIES[name]
        title = quantity.label + (
            f", {result.scheme.name}" if result and name not in survey.quantities(None) else ""
        )
        missing = survey.sky_map("tracked") if name == "delta" else None
        figure = azimuth_elevation_map(survey.sky_map(name, None, result), survey.skyline, missing)
        sections.append(page.section(title, page.plot(figure, title, 280), page.note(quantity.help)))
    bars, height = visibility(survey)
    sections += [
        page.section(
            "Satellites",
            page.plot(bars, "Visibility", height),
            page.folded("As a table", page.table(survey.satellites())),
        ),
        page.section("DOP and slips", page.plot(dop_and_slips(survey), "DOP and slips", 340)),
        _settings(settings),
        _files(files),
    ]
    station = survey.station.station
    return page.document(station.name, _subtitle("Site report"), is_simulated(station), sections)


def _subtitle(kind: str) -> str:
    return f"{kind}, made by {program()} on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC"


def _baseline(study: Study, results: Sequence[Result]) -> str:
    baseline = study.baseline
    first, last = map(to_iso, baseline.time_ns[[0, -1]])
    facts = {
        "Base": _station(baseline.base),
        "Rover": _station(baseline.rover),
        "Base X, Y, Z": ", ".join(f"{value:.4f}" for value in baseline.base.xyz_m) + " m",
        "Baseline": f"{baseline.length_m:,.3f} m, {baseline.mode}, "
        f"{'long' if baseline.is_long else 'short'}-baseline model",
        "GPS time": f"{first} to {last}, every {baseline.interval_s:g} s",
        "Signals": ", ".join(baseline.signal_labels),
        "Ambiguities": f"{100 * results[0].fixed_fraction:.1f} % of the phases are fixed. "
        f"{baseline.resolution}",
    }
    warnings = [*study.warnings, *(text for result in results for text in result.warnings)]
    return page.section("Baseline", page.facts(facts), page.notes(warnings))


def _station(station: Station) -> str:
    return ", ".join(
        " ".join(part.split()) for part in (station.name, station.receiver, station.antenna) if part.strip()
    )


def _positions(study: Study, results: Sequence[Result]) -> list[str]:
    by_scheme = {result.scheme.id: result for result in results}
    sections = [_epochs(study, by_scheme)]
    if not study.moves:
        columns = {
            Column("name", "Scheme"): [result.scheme.name for result in results],
            **{
                Column(axis, axis.upper(), "m", 4): [r.xyz_m[i] for r in results]
                for i, axis in enumerate("xyz")
            },
            **{
                Column(axis, f"σ {axis}", "mm", 1): [1e3 * r.realistic_sigma_enu_m[i] for r in results]
                for i, axis in enumerate(AXES)
            },
        }
        note = "From all the data, with the base held fixed. The errors allow for correlation in time."
        sections.append(page.section("The rover's marker", page.table(Table.of("", columns, note))))
    studies = Studies(study, [result.scheme.id for result in results], results[0].settings)
    if not studies.unavailable("sessions"):
        sessions, lengths = studies.sessions(), studies.session_lengths()
        offsets = page.plot(study_figures.session_offsets(sessions), sessions.title, 460)
        by_length = page.plot(study_figures.by_length(lengths), lengths.title)
        sections += [
            page.section(sessions.title, offsets, page.note(sessions.note)),
            page.section(lengths.title, by_length, page.folded("As a table", page.table(lengths))),
        ]
    shapes = studies.variances()
    figure = page.plot(study_figures.variances(shapes), shapes.title, 340)
    return [*sections, page.section(shapes.title, figure, page.note(shapes.note))]


def _epochs(study: Study, results: Mapping[str, Result]) -> str:
    if not study.moves:
        figures = [deviation_figure(results, axis) for axis in AXES]
        panels: list[tuple[Axis, list[Trace]]] = []
        for figure in figures:
            lines = figure["data"][: len(results)]
            linked = [line | {"legendgroup": line["name"], "showlegend": not panels} for line in lines]
            panels.append((figure["layout"]["yaxis"], linked))
        title = "Single epochs, about the control solution"
        return page.section(title, page.plot(stacked(panels, figures[0]["layout"]["xaxis"]), title, 460))
    plan = page.plot(plan_figure(next(iter(results.values()))), "The track from above", 360)
    return page.section("Track", plan, page.plot(deviation_figure(results), DEVIATIONS["across"], 260))


def _events(study: Study, settings: Settings) -> str:
    events = events_of(study, settings)
    if not events.found:
        return page.section("Events", page.note("No diffraction, multipath or attenuation stands out."))
    worst = events.listed[:MOST_EVENTS]
    note = f"Of {events.found} events, the {len(worst)} that move the position most." * (
        events.found > len(worst)
    )
    return page.section("Events", page.table(replace(event_table(worst), note=note)))


def _rover_site(study: Study) -> Site | None:
    try:
        return Site.of(study)
    except InputError:  # the files are no longer there, which their list says
        return None


def _site(survey: Survey, advice: Sequence[str] = ()) -> str:
    place, why, when = survey.sentences
    picture = page.plot(site_picture(survey), "The sky, the satellites and the PDOP", 440)
    notes = page.notes([*survey.notes, *(survey.station.warnings if advice else ()), *advice])
    return page.section("Site", page.lead(f"{place} {when}", why), picture, notes)


def _settings(settings: Settings) -> str:
    stored, rows = settings.to_json(), []
    for name, parameter in PARAMETERS.items():
        value = stored["settings"][name]
        shown = (
            parameter.automatic
            if value is None
            else f"{value:g} {parameter.unit}"
            if isinstance(value, float)
            else json.dumps(value).strip('"')
        )
        shown = shown if len(shown) <= MOST_LETTERS else shown[:MOST_LETTERS] + " …"
        rows.append(
            {
                "label": parameter.label,
                "name": name,
                "value": shown,
                "changed": settings[name] != parameter.default,
            }
        )
    columns = Column("label", "Setting"), Column("name", "Name"), Column("value", "Value")
    changed = tuple(row | {"changed": False} for row in rows if row["changed"])
    return page.section(
        "Settings",
        page.table(Table("", columns, changed, "All others are at their defaults."))
        if changed
        else page.note("All are at their defaults."),
        page.folded("All settings", page.table(Table("", columns, tuple(rows)))),
        page.folded("As a file for --settings", page.code(json.dumps(stored))),
    )


def _files(files: Sequence[Checksum]) -> str:
    return page.section("Input files", page.table(files_table(files)))
