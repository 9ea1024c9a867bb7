"""Taking uploads, saved projects and simulated files into a workspace."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gnssweight.catalogue import InputFile, catalogued, stations_of
from gnssweight.core.baseline import Mode
from gnssweight.core.errors import InputError
from gnssweight.formats.limits import LimitError
from gnssweight.preparation.setup import Setup
from gnssweight.project import Project, ProjectFile, is_project
from gnssweight.server.view import View
from gnssweight.settings import Settings

MOST_REFUSALS = 3  # named in one message
SUGGESTED = "data.suggested_session_s"  # an option: in a list, the length that the product last chose

# What belongs to one site and day, and would spoil the next.
SITE_SETTINGS = (
    "session_s", "start", "end", "horizon_mask", "excluded_satellites", "excluded_stretches",
    "reference_satellite", "track", "template_adjustments",
)  # fmt: skip


def add_files(view: View, uploads: Sequence[InputFile]) -> None:
    """Keep those that can be read, and raise one message about the others. Real files displace a demo."""
    if projects := [file for file in uploads if is_project(view.workspace.path_of(file))]:
        _open_project(view, projects[0])
        if len(uploads) > 1:
            view.notices.append(f"Opened the project {projects[0].name}. Add other files after it.")
        return
    files, refusals = [] if view.project.simulated else list(view.project.files), []
    known = len(files)
    for index, file in enumerate(uploads):
        view.progress(index / len(uploads), f"Reading {file.name}")
        try:
            if twin := next((other for other in files if other.sha256 == file.sha256), None):
                view.notices.append(
                    f"{file.name} is already loaded"
                    + ("." if twin.name == file.name else f", as {twin.name}.")
                )
            elif len(files) >= (most := view.workspace.config.limits.archive_files):
                raise LimitError(f"A project holds at most {most} files. Join some of them.")
            else:
                files.append(catalogued(file, files, view.read))
        except InputError as error:
            refusals.append(str(error))
    if len(files) > known:
        view.update(lambda project: with_files(cleared(project) if project.simulated else project, files))
    if refusals:
        more = len(refusals) - MOST_REFUSALS
        raise InputError(
            " ".join(refusals[:MOST_REFUSALS]) + (f" {more} more files were refused." if more > 0 else "")
        )


def with_files(project: Project, files: Sequence[InputFile]) -> Project:
    if not files:
        return cleared(project)
    options = {SUGGESTED: [None]} | dict(project.options)
    return replace(project.with_files(files), options=options)


def suggest_session(view: View) -> None:
    """The session length follows the span of uploaded data, until the user sets another."""
    session_s, suggested_s = view.settings["session_s"], view.study.suggested_session_s
    if view.option(SUGGESTED) == [session_s] and session_s != suggested_s:
        view.change_settings(session_s=suggested_s)
        view.set_option(SUGGESTED, [suggested_s])


def cleared(project: Project) -> Project:
    """Without the files and what was chosen for them. The weighting and the lessons stay."""
    defaults = Settings()
    return Project(
        settings=project.settings.replace(**{name: defaults[name] for name in SITE_SETTINGS}),
        schemes=project.schemes,
        options={name: v for name, v in project.options.items() if name.startswith(("learn.", "sandbox."))},
    )


def load_simulated(view: View, title: str, files: Mapping[str, bytes], mode: Mode, session_s: float) -> None:
    """Replace the data by simulated base, rover and navigation files, which are read like any upload."""
    loaded: list[InputFile] = []
    for name, data in files.items():
        loaded.append(catalogued(view.workspace.store(name, [data], len(data)), loaded, view.read))
    base, rover = stations_of(loaded)
    chosen = Settings(session_s=session_s)
    view.update(
        lambda project: replace(
            cleared(project), files=tuple(loaded), base=base, rover=rover, setup=Setup(mode=mode),
            settings=chosen, simulated=title,
        )
    )  # fmt: skip


def _open_project(view: View, upload: InputFile) -> None:
    workspace = view.workspace
    saved = ProjectFile.open(workspace.path_of(upload), upload.name, workspace.config.limits)
    files = saved.project.all_files
    workspace.check_room(upload.name, sum(f.size_bytes for f in files if not workspace.path_of(f).exists()))
    try:
        for index, file in enumerate(files):
            view.progress(index / len(files), f"Unpacking {file.name}")
            if not workspace.path_of(file).exists():
                workspace.store(file.name, [saved.content(file)], file.size_bytes)
        view.update(lambda _: saved.project)
    finally:
        workspace.discard(files)
