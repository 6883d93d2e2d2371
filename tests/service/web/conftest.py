import pytest

from tests.support.servers import Service


@pytest.fixture(scope="session")
def impatient(tmp_path_factory):
    """A service that soon gives up on a slow client."""
    patience = {"header_timeout_seconds": 1.5, "body_timeout_seconds": 0.5}
    with Service(tmp_path_factory.mktemp("impatient"), **patience) as server:
        yield server
