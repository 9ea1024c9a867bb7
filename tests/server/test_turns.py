"""Slow and failing pages."""

import threading
import time

import pytest

from gnssweight.core.errors import InputError
from gnssweight.server.config import Config
from gnssweight.server.pages import Page
from gnssweight.server.work import Cancelled
from layouts import ui
from tests.browser.driver import serving
from tests.server.client import Client

released, stopped, counted = threading.Event(), threading.Event(), []


def _slow(progress):
    try:
        while not released.wait(0.01):
            progress(0.5, "Thinking")
    except Cancelled:
        stopped.set()
        raise
    return "slow"


def _render(view):
    mode = view.option("mode", "plain")
    if mode == "refused":
        raise InputError("That cannot be.")
    if mode == "buggy":
        raise ZeroDivisionError("/a/secret/path")
    if mode == "deaf":  # reports no progress, so it cannot be stopped
        released.wait(30)
    return ui.page(f"shows {view.compute('slow', _slow) if mode == 'slow' else mode}")


PAGES = (
    Page(
        "trial",
        "Trial",
        "Learn",
        "",
        _render,
        "nothing",
        {"count": lambda view, value: counted.append(value)},
    ),
    Page("always-slow", "Slow", "Learn", "", lambda view: ui.page(view.compute("always", _slow)), "nothing"),
)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with serving(Config(workspaces=tmp_path_factory.mktemp("turns")), PAGES) as served:
        yield served


@pytest.fixture
def trial(address):
    released.clear()
    stopped.clear()
    yield Client(address, "trial").choose("mode", "good")
    released.set()


def begin(client, mode):
    return client.ask(events=[{"page": "trial", "kind": "option", "name": "mode", "value": mode}])


def test_long_work_reports_progress_and_then_its_result(trial):
    assert begin(trial, "slow")["progress"] == {"share": 0.5, "step": "Thinking"}
    released.set()
    assert "shows slow" in trial.send(poll=True).text


def test_cancelling_stops_the_work_and_takes_the_change_back(trial):
    begin(trial, "slow")
    assert "shows good" in trial.send(cancel=True).text
    assert stopped.wait(20)
    assert "shows good" in trial.send().text


def test_cancelling_does_not_wait_for_a_step_that_cannot_stop(trial):
    begin(trial, "deaf")
    assert "shows good" in trial.send(cancel=True).text
    released.set()
    time.sleep(0.05)
    assert "shows good" in trial.send(poll=True).text


def test_cancelling_takes_back_a_change_that_waits_behind_another(trial):
    begin(trial, "deaf")
    begin(trial, "slow")
    assert "shows good" in trial.send(cancel=True).text


def test_cancelled_work_starts_again_only_when_asked(trial):
    trial.page = "always-slow"
    assert trial.ask()["progress"]
    assert "Cancelled" in trial.send(cancel=True).text
    assert "Cancelled" in trial.send().text
    released.set()
    assert "slow" in trial.act("resume").text.split()


def test_a_late_answer_never_overwrites_a_newer_one(trial):
    begin(trial, "deaf")
    assert begin(trial, "newer")["content"] is None
    released.set()
    assert "shows newer" in trial.send(poll=True).text


def test_a_repeated_or_overtaken_request_is_not_applied(trial):
    event = {"page": "trial", "kind": "action", "name": "count", "value": 1}
    serial = trial.ask(events=[event])["serial"]
    trial.ask(events=[event], serial=serial)
    trial.ask(events=[event], serial=serial - 1)
    assert counted == [1]


def test_a_failed_computation_gives_one_message_and_the_last_good_page(trial):
    assert trial.choose("mode", "refused").errors == ["That cannot be. The change was not applied."]
    assert "shows good" in trial.text
    assert trial.send().errors == []


def test_a_bug_is_logged_and_its_details_stay_on_the_server(trial, caplog):
    (error,) = trial.choose("mode", "buggy").errors
    assert "ZeroDivisionError" in error and "secret" not in error
    assert "secret" in caplog.text and "shows good" in trial.text


def test_a_tab_that_holds_a_page_is_sent_the_changes_alone(trial):
    version = trial.ask()["version"]
    assert trial.ask(holds=version)["patch"] is None
    event = {"page": "trial", "kind": "option", "name": "mode", "value": "other"}
    answer = trial.ask(events=[event], holds=version)
    assert answer["content"] is None and "shows other" in str(answer["patch"])
    assert "Save project" not in str(answer["patch"])
    assert trial.ask(holds="before a restart")["content"]


def test_a_message_is_repeated_until_the_tab_has_heard_it(trial):
    serial = begin(trial, "refused")["serial"]
    assert len(trial.ask(heard=serial - 1)["messages"]) == 1
    assert trial.ask()["messages"] == []
