from contextlib import ExitStack

import pytest

from tests.support.servers import Redis, Service

pytest.register_assert_rewrite(
    "tests.support.cases", "tests.support.calls", "tests.support.commands", "tests.support.traffic"
)


def pytest_addoption(parser):
    parser.addoption(
        "--no-processes", action="store_true", help="Skip each test that starts a process."
    )


@pytest.fixture(scope="session", autouse=True)
def _skip_at_a_new_process(request):
    """With --no-processes, skip any test at the moment that it tries to start a process.

    So there is no list or mark of such tests to maintain.
    """

    def skip(*_, **__):
        pytest.skip("starts a process")

    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("--no-processes"):
            patch.setattr("subprocess.Popen.__init__", skip)
            patch.setattr("multiprocessing.process.BaseProcess.start", skip)
        yield


@pytest.fixture
def running():
    """A function that starts the server given to it, and stops it when the test ends."""
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A service on SQLite that tests share."""
    with Service(tmp_path_factory.mktemp("service")) as server:
        yield server


@pytest.fixture(scope="session")
def api(service):
    return service.client


@pytest.fixture(scope="session", params=["sqlite", "redis"])
def replicas(request, tmp_path_factory):
    """Two services on one store."""
    folder, settings = tmp_path_factory.mktemp(request.param), {}
    with ExitStack() as stack:
        if request.param == "redis":
            settings["redis_url"] = stack.enter_context(Redis(folder)).url
        yield [stack.enter_context(Service(folder, **settings)) for _ in range(2)]


@pytest.fixture(params=["sqlite", "redis"])
def store_settings(request, running, tmp_path):
    """Settings for an empty store of each kind."""
    return {"redis_url": running(Redis(tmp_path)).url} if request.param == "redis" else {}
