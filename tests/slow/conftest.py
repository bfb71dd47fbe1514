from contextlib import ExitStack

import pytest

from tests.servers import Redis, postgres_database

pytest.register_assert_rewrite("tests.slow.books")
from tests.slow.books import Books  # noqa: E402


@pytest.fixture
def books(tmp_path):
    with ExitStack() as stack:

        def make(count, *, postgres=True, redis=False, chunk=2):
            environment = {"REVMA_CHUNK_SIZE": str(chunk), "REVMA_STALL_SECONDS": "8"}
            environment |= {"DATABASE_URL": stack.enter_context(postgres_database())} if postgres else {}
            broker = stack.enter_context(Redis()) if redis else None
            made = stack.enter_context(Books(tmp_path, **environment, **({"REDIS_URL": broker.url} if broker else {})))
            made.broker = broker
            return made.fill(count)

        yield make
