"""Starting a task from a web request."""

import logging
import threading
from typing import Any

from django.conf import settings
from django.db import connections, transaction

logger = logging.getLogger(__name__)
BROKER_WAIT_SECONDS = 1


def start(task: Any, *arguments: Any) -> None:
    """After the commit: on a worker or, with no Redis, in a thread of this process, so that the page can answer.

    If Redis does not take the task, the page goes on: the database knows of the work, and it is picked up later.
    """
    if settings.TASK_THREADS:
        wait = BROKER_WAIT_SECONDS if settings.REDIS_URL else 0
        transaction.on_commit(lambda: in_thread(task, *arguments).join(wait))
    else:
        transaction.on_commit(lambda: task.delay(*arguments), robust=True)


def in_thread(task: Any, *arguments: Any) -> threading.Thread:
    def send() -> None:
        try:
            task.delay(*arguments)
        except Exception:
            logger.exception("Task %s failed, or could not be queued", task.name)
        finally:
            connections.close_all()

    thread = threading.Thread(target=send, daemon=True)
    thread.start()
    return thread
