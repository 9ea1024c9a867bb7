"""The manual and the docstrings: their examples run as printed, and nothing public is left out."""

import doctest
import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import gnssweight
from docs.pictures import SCENES
from docs.public_api import MARKER
from gnssweight.cli.dispatch import COMMANDS
from tests.conftest import ROOT

API = "docs/reference/api.md"
RUN = ("sh", "pycon")  # the languages of the blocks that are examples


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def names(folder, pattern):
    return sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / folder).rglob(pattern))


def examples(page):
    return [token for token in MarkdownIt().parse(text(page)) if token.info in RUN]


PAGES = ["README.md", *names("docs", "*.md")]
MODULES = [name for name in names("gnssweight", "*.py") if ">>>" in text(name)]


def shell(commands):
    """The exit code, and what went to standard error."""
    if not shutil.which("sh"):
        pytest.skip("the examples need a POSIX shell")
    place = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
    }
    done = subprocess.run(
        ["sh", "-ec", commands], env=os.environ | place, capture_output=True, encoding="utf-8"
    )
    return done.returncode, done.stderr


def follow(page):
    """Run a page from top to bottom. Returns the Python names that it defined, and what went wrong."""
    defined, failures = {}, []
    for block in examples(page):
        if block.info == "sh":
            code, errors = shell(block.content)
            failures += [block.content + errors] * bool(code)
        else:
            test = doctest.DocTestParser().get_doctest(block.content, defined, page, page, block.map[0] + 1)
            doctest.DocTestRunner(verbose=False).run(test, out=failures.append, clear_globs=False)
            defined = test.globs
    return defined, "".join(failures)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("demo")):
        assert shell("gnssweight demo site")[0] == 0
    return folder


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """The folder and the names that the API reference sets up for the docstrings."""
    with chdir(folder := tmp_path_factory.mktemp("api")):
        defined, failures = follow(API)
    assert not failures, failures
    return folder, defined


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page) and page != API])
def test_the_examples_of_a_page_run_as_printed(page, demo, tmp_path):
    with chdir(shutil.copytree(demo, tmp_path / "reader")):
        failures = follow(page)[1]
    assert not failures, failures


@pytest.mark.parametrize("page", PAGES)
def test_no_example_hides_in_a_block_that_is_not_run(page):
    others = [
        one.content for one in MarkdownIt().parse(text(page)) if one.tag == "code" and one.info not in RUN
    ]
    assert [code for code in others if re.search(r"^(gnssweight |>>> |from gnssweight)", code, re.M)] == []


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of_the_docstrings_run(name, api):
    folder, defined = api
    with chdir(folder):
        outcome = doctest.testmod(
            import_module(name[:-3].replace("/", ".")), extraglobs=defined, verbose=False
        )
    assert outcome.attempted and not outcome.failed


def public(name):
    """A public name's object and, of a class, its public methods."""
    thing = getattr(gnssweight, name)
    source = inspect.getsource(thing).partition(MARKER)[0]
    members = re.findall(r"^    def ([a-z]\w*)", source, re.MULTILINE) * inspect.isclass(thing)
    return [thing, *filter(callable, (getattr(thing, member) for member in members))]


@pytest.mark.parametrize("name", gnssweight.__all__)
def test_a_public_name_documents_its_parameters_and_result_with_an_example(name):
    assert f"`{name}`" in text("docs/reference/python.md")
    assert f"::: gnssweight.{name}\n" in text(API)
    for thing in public(name):
        words = [">>>"]
        if not inspect.isclass(thing):
            signature = inspect.signature(thing)
            words += [parameter for parameter in signature.parameters if parameter != "self"]
            words += ["Returns"] * (signature.return_annotation is not None)
        assert [word for word in words if word not in (thing.__doc__ or "")] == [], thing


def test_every_command_is_documented():
    assert [name for name in COMMANDS if f"`{name}`" not in text("docs/reference/command-line.md")] == []


def test_the_generated_tables_are_current():
    for page, expected in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert text(page) == expected, "run python docs/generate.py"


def test_every_picture_comes_from_the_script_is_shown_and_is_small():
    pictures = list((ROOT / "docs/pictures").iterdir())
    shown = set(re.findall(r"pictures/(\w+)\.png", "".join(map(text, PAGES))))
    assert {path.stem for path in pictures} == set(SCENES) == shown
    assert max(path.stat().st_size for path in pictures) < 120_000


def test_the_readme_links_every_page_and_nothing_that_is_missing():
    """`make docs` checks the links of the other pages."""
    targets = set(re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text("README.md")))
    assert [target for target in targets if not (ROOT / target).exists()] == []
    assert set(PAGES) - targets == {"README.md"}
