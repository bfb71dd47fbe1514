"""A clock that tests move. Unlike the `today` fixture, it also moves the models' default times."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest


class Clock:
    def __init__(self):
        self.moment = datetime.now(ZoneInfo("Europe/Athens"))

    def set(self, athens_time):
        self.moment = datetime.fromisoformat(athens_time).replace(tzinfo=self.moment.tzinfo)

    def wait(self, **time):
        self.moment += timedelta(**time)


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()

    class Stopped(datetime):
        @classmethod
        def now(cls, tz=None):
            return clock.moment.astimezone(tz)

    monkeypatch.setattr("django.utils.timezone.datetime", Stopped)
    return clock
