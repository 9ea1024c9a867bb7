import doctest
import re
import runpy

import pytest

import gnssweight
from gnssweight.cli.dispatch import COMMANDS
from gnssweight.formats.reading import NamedBytes
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import SimulatedSite
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_generated_tables_are_current():
    for page, expected in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert text(page) == expected, "run python docs/generate.py"


def test_the_python_page_runs():
    files = (NamedBytes(*file) for file in simulate(SimulatedSite(interval_s=15)).files().items())
    names = dict(zip(("base", "rover", "orbits"), files, strict=True))
    outcome = doctest.testfile(
        str(ROOT / "docs" / "reference/python.md"), False, globs=names, encoding="utf-8"
    )
    assert outcome.attempted > 5
    assert outcome.failed == 0


def test_every_public_name_and_command_is_documented():
    for name in gnssweight.__all__:
        assert getattr(gnssweight, name).__doc__
        assert f"`{name}`" in text("docs/reference/python.md")
    assert [name for name in COMMANDS if f"`{name}`" not in text("docs/reference/command-line.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or page.relative_to(ROOT).as_posix() in text("README.md")
