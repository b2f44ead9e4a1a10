import pytest

from tests.linked.sessions import Scanned, scan


@pytest.fixture(scope="session")
def scanned() -> Scanned:
    return scan(seed=1)


@pytest.fixture(scope="session")
def fit(scanned):
    return scanned.link()
