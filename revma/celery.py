import os
from threading import Thread
from typing import Any

from celery import Celery
from celery.signals import worker_ready

from revma import queues

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "revma.settings")
app = Celery("revma")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@worker_ready.connect
def announce_queues(sender: Any, **_: Any) -> None:
    Thread(target=queues.keep_announcing, args=[sender], daemon=True).start()
