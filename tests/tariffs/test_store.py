"""Terms are kept between readings, and are never other than what the database holds."""

import pytest
from django.db import connection, transaction

from tariffs.models import RULES, Announcement, LadderStep, Tariff, TariffVersion
from tariffs.store import terms_of
from tariffs.versions import copy_to_draft
from tests.desk import MAXI, D, on

pytestmark = pytest.mark.django_db


def draft_of(code):
    return copy_to_draft(TariffVersion.objects.filter(tariff__code=code).latest("valid_from"), on("2030-01-01"))


def terms(version):
    return terms_of([version])[version.pk]


def test_unchanged_terms_are_not_built_again_and_a_caller_cannot_replace_them():
    version = draft_of(MAXI)
    first = terms_of([version]).pop(version.pk)
    assert terms(version) is first


def test_a_change_by_plain_sql_is_seen_and_so_is_its_rollback():
    version = draft_of(MAXI)
    before = terms(version)
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {RULES['standing'].model._meta.db_table} WHERE version_id = %s", [version.pk])
        assert terms(version).standing is None
        transaction.set_rollback(True)
    assert terms(version).standing == before.standing is not None


def test_changes_to_what_a_version_points_at_are_seen():
    version = draft_of("picasso-2700")
    step = terms(version).package.step
    LadderStep.objects.filter(pk=step.pk).update(fee=step.fee + 1)
    assert terms(version).package.step.fee == step.fee + 1
    Tariff.objects.filter(pk=version.tariff_id).update(colour="orange")
    assert terms(version).colour == "orange"
    Announcement.objects.create(tariff=version.tariff, name="price", month=on("2030-01-01"), value="0.1")
    assert terms(version).announced == {"price": {on("2030-01-01"): D("0.1")}}


def test_a_versions_unsaved_fields_count():
    version = draft_of(MAXI)
    assert terms(version).term_months != 7
    version.term_months = 7
    assert terms(version).term_months == 7
