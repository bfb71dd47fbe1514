import pytest

MARKS = [pytest.mark.django_db, pytest.mark.xdist_group("demo")]
