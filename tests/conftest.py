import os
import shutil
import signal
from contextlib import contextmanager

import pytest
from hypothesis import HealthCheck, settings

from loadtest.postgres import find_binaries, throwaway_cluster, throwaway_database
from nestwise.launch import local_service

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the commands to which the tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

DATABASES = ["sqlite", "postgresql"]


def skip_unless_required(reason):
    """CI sets the variable, so that a missing part cannot pass unnoticed."""
    if os.environ.get("NESTWISE_TEST_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def program():
    """Finds an installed program by name, or skips the test."""

    def find(name):
        path = f"{os.environ['PATH']}:/usr/sbin"
        return shutil.which(name, path=path) or skip_unless_required(f"{name} was NOT tested: install it")

    return find


@pytest.fixture(scope="session")
def postgres_binaries():
    return find_binaries() or skip_unless_required(
        "PostgreSQL was NOT tested: install it, or set NESTWISE_TEST_POSTGRES_URL"
    )


@pytest.fixture(scope="session")
def postgres_url(request):
    if url := os.environ.get("NESTWISE_TEST_POSTGRES_URL"):
        yield url
    else:
        with throwaway_cluster(request.getfixturevalue("postgres_binaries")) as cluster:
            yield cluster.url


@contextmanager
def empty_database(request, folder):
    if request.param == "sqlite":
        yield f"sqlite:///{folder}/test.db"
    else:
        with throwaway_database(request.getfixturevalue("postgres_url")) as url:
            yield url


@pytest.fixture(params=DATABASES)
def db_url(request, tmp_path):
    """An empty database of each kind."""
    with empty_database(request, tmp_path) as url:
        yield url


@pytest.fixture(scope="session")
def sqlite_service():
    with local_service() as running:
        yield running


@pytest.fixture(scope="session")
def postgresql_service(postgres_url):
    with throwaway_database(postgres_url) as url, local_service(url) as running:
        yield running


@pytest.fixture(params=DATABASES)
def service(request):
    """A running service on each kind of database. It is shared, so use catalogs of your own."""
    return request.getfixturevalue(f"{request.param}_service")
