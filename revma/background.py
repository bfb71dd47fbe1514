"""Starting a task from a web request."""

import threading
from typing import Any

from django.conf import settings
from django.db import connections, transaction


def start(task: Any, *arguments: Any) -> None:
    """After the commit: on a worker or, with no Redis, in a thread of this process, so that the page can answer."""

    def in_thread() -> None:
        try:
            task.delay(*arguments)
        finally:
            connections.close_all()

    if settings.REDIS_URL or not settings.TASK_THREADS:
        transaction.on_commit(lambda: task.delay(*arguments), robust=True)
    else:
        transaction.on_commit(threading.Thread(target=in_thread, daemon=True).start)
