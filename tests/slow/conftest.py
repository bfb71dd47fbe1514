import shutil
from contextlib import ExitStack

import pytest

from tests.servers import Redis, postgres_database

pytest.register_assert_rewrite("tests.slow.books")
from tests.slow.books import Books  # noqa: E402


@pytest.fixture(scope="session")
def blank_sqlite(tmp_path_factory):
    """The folder of an installation that is set up, to copy: migrating takes longer than most tests."""
    return Books(tmp_path_factory.mktemp("blank")).set_up().home


@pytest.fixture(scope="session")
def blank_postgres(tmp_path_factory):
    """The address of a database that is set up, to copy."""
    with postgres_database() as address:
        Books(tmp_path_factory.mktemp("blank"), DATABASE_URL=address).set_up()
        yield address


@pytest.fixture
def books(request, tmp_path):
    with ExitStack() as stack:

        def make(count, *, postgres=True, redis=False, chunk=2):
            environment = {"REVMA_CHUNK_SIZE": str(chunk), "REVMA_STALL_SECONDS": "8"}
            if postgres:
                blank = request.getfixturevalue("blank_postgres")
                environment["DATABASE_URL"] = stack.enter_context(postgres_database(copy_of=blank))
            else:
                shutil.copytree(request.getfixturevalue("blank_sqlite"), tmp_path, dirs_exist_ok=True)
            broker = stack.enter_context(Redis()) if redis else None
            made = stack.enter_context(Books(tmp_path, **environment, **({"REDIS_URL": broker.url} if broker else {})))
            made.broker = broker
            return made.sign(count)

        yield make
