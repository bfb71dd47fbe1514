"""Runs a step for real and takes it back, to show its money. Confirming counts only for the figures that were shown."""

import hashlib
from collections.abc import Callable
from copy import copy
from typing import Any

from django.contrib.messages.storage.base import BaseStorage
from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone

from billing.insight.trial import Trial, watching
from contracts.models import Contract
from office.fields import Form


def rehearse(request: HttpRequest, record: Any, act: Callable[[HttpRequest], object]) -> Trial:
    """`record` is a contract, or belongs to one. What `act` would tell the user is dropped with the rest."""
    silent: Any = copy(request)
    silent._messages = BaseStorage(silent)
    with transaction.atomic():
        contract = Contract.objects.select_for_update(no_key=True).get(pk=getattr(record, "contract_id", record.pk))
        with watching(contract, timezone.localdate()) as trial:
            act(silent)
        transaction.set_rollback(True)
    return trial


def signature(form: Form, trial: Trial) -> str:
    given = {name: form.data.get(name) for name in form.fields}
    return hashlib.sha256(repr((given, trial.figures)).encode()).hexdigest()[:16]
