"""With no Redis there is no beat, so each web process looks for work that an earlier one left unfinished."""

import threading
import time

from django.conf import settings

from billing import tasks
from revma import background
from revma.middleware import Handler


def resume_without_beat(get_response: Handler) -> Handler:
    """Listed as middleware only because that is loaded once, and in web processes alone."""
    if settings.TASK_THREADS and not settings.REDIS_URL:
        threading.Thread(target=_keep_resuming, daemon=True).start()
    return get_response


def _keep_resuming() -> None:
    while True:
        time.sleep(settings.RESUME_SECONDS)
        background.in_thread(tasks.resume_lost_work).join()
