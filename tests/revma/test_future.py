import io
from datetime import timedelta

import pytest
from django.utils import timezone

from revma import future
from revma.errors import Refused


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("days", "too_far"), [(-400, False), (0, False), (90, False), (91, True)])
def test_ninety_days_ahead_is_the_limit(days, too_far):
    assert future.too_far(timezone.localdate() + timedelta(days)) is too_far


@pytest.mark.parametrize("answer", ["ναι\n", " ΝΑΙ \n", "ναί\n", "ν\n", "y\n", "Yes\n"])
def test_a_yes_at_a_terminal_goes_on(answer, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", Terminal(answer))
    future.confirm("Να γίνει;")
    assert "Να γίνει;" in capsys.readouterr().err


@pytest.mark.parametrize("answer", ["όχι\n", "n\n", "\n", "", "ίσως\n"])
def test_any_other_answer_refuses(answer, monkeypatch):
    monkeypatch.setattr("sys.stdin", Terminal(answer))
    with pytest.raises(Refused):
        future.confirm("Να γίνει;")


def test_a_script_is_not_asked(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO("όχι\n"))
    future.confirm("Να γίνει;")
    assert not capsys.readouterr().err
