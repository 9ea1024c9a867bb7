import pytest

from gnssweight.server.config import Config
from tests.browser.driver import LAPTOP, Dashboard, chromium, serving


@pytest.fixture(scope="session")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def extra_pages():
    """A test module overrides this to serve pages of its own."""
    return ()


@pytest.fixture(scope="module")
def address(tmp_path_factory, extra_pages):
    with serving(Config(workspaces=tmp_path_factory.mktemp("workspaces")), extra_pages) as served:
        yield served


@pytest.fixture
def new_dashboard(browser, address):
    """Opens browsers, each with a workspace of its own. None may log an error or ask another host."""
    opened = []

    def new(at=address, theme="light", size=LAPTOP):
        opened.append(Dashboard(browser, at, theme, size))
        return opened[-1]

    yield new
    for dashboard in opened:
        dashboard.context.close()
    assert [problem for dashboard in opened for problem in dashboard.problems] == []


@pytest.fixture
def dashboard(new_dashboard):
    return new_dashboard()
