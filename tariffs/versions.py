"""The life of a tariff version: copied to a draft, compared, published."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db import transaction
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from revma import greek
from revma.errors import Refused
from tariffs.models import RULES, Ladder, LadderStep, Tariff, TariffVersion
from tariffs.pricing.kinds.eligibility import Eligibility
from tariffs.pricing.params import Choice, Choices, Param, params_of
from tariffs.pricing.terms import Package
from tariffs.store import terms_of, values_of

# What a version has besides its date and its rules.
HEADER = ("term_months", "settle_after_days", "follow_on", "list_tariff")


def _copy(row: Any, **changes: Any) -> Any:
    values = {
        field.attname: getattr(row, field.attname) for field in row._meta.concrete_fields if not field.primary_key
    }
    return type(row).objects.create(**values | changes)


@transaction.atomic
def copy_to_draft(version: TariffVersion, valid_from: date, tariff: Tariff | None = None) -> TariffVersion:
    """For the same tariff, or as the start of another."""
    draft = _copy(
        version, tariff_id=(tariff or version.tariff).pk, valid_from=valid_from, published=False, locked=False
    )
    for kind in RULES.values():
        for row in kind.model.objects.filter(version=version):
            _copy(row, version_id=draft.pk)
    return draft


@transaction.atomic
def copy_ladder(ladder: Ladder, name: str) -> Ladder:
    if Ladder.objects.filter(name=name).exists():
        raise Refused(_("Υπάρχει ήδη κλίμακα με αυτό το όνομα."))
    copy = _copy(ladder, name=name)
    for step in ladder.steps.all():
        _copy(step, ladder_id=copy.pk)
    return copy


def faults_of(version: TariffVersion) -> list[str]:
    return [*(_(fault) for fault in terms_of([version])[version.pk].faults()), *link_faults(version)]


def link_faults(version: TariffVersion) -> Iterator[str]:
    for other in filter(None, (version.follow_on, version.list_tariff)):
        if other.use != version.tariff.use or (other != version.tariff and not other.versions.filter(published=True)):
            yield _("Το %s πρέπει να είναι δημοσιευμένο τιμολόγιο της ίδιας χρήσης.") % other
    # Nobody is there to check the move at the end of a term, so whoever may sign must also fit what follows.
    published = TariffVersion.objects.filter(published=True).order_by("valid_from")
    following = version.follow_on and published.filter(tariff=version.follow_on).last()
    if following and _demands_more(following, version):
        yield _("Το επόμενο τιμολόγιο, %s, δεν δίνεται σε όλους όσοι μπορούν να έχουν αυτό.") % version.follow_on
    before = published.filter(follow_on=version.tariff).exclude(tariff=version.tariff).select_related("tariff")
    for tariff in dict.fromkeys(each.tariff for each in before if _demands_more(version, each)):
        yield _("Το %s συνεχίζει σε αυτό το τιμολόγιο, που δεν θα δινόταν σε όλους τους πελάτες του.") % tariff


def _demands_more(following: TariffVersion, version: TariffVersion) -> bool:
    terms = terms_of([version, following])
    theirs = {fact for row in terms[following.pk].of(Eligibility) for fact, _why in row.demands()}
    return bool(theirs - terms[version.pk].demands().keys())


@transaction.atomic
def publish(version: TariffVersion, valid_from: date) -> None:
    Tariff.objects.select_for_update(no_key=True).get(pk=version.tariff_id)
    version.refresh_from_db()
    if version.published:
        raise Refused(_("Η έκδοση έχει ήδη δημοσιευτεί."))
    if faults := faults_of(version):
        raise Refused(" ".join(faults))
    if (latest := previous_of(version)) and valid_from <= latest.valid_from:
        message = _("Η τελευταία έκδοση ισχύει από τις %s· η νέα πρέπει να αρχίζει αργότερα.")
        raise Refused(message % greek.day(latest.valid_from))
    version.published, version.valid_from = True, valid_from
    version.save()


def withdraw(version: TariffVersion) -> None:
    if not TariffVersion.objects.filter(pk=version.pk, published=True, locked=False).update(published=False):
        raise Refused(_("Αποσύρεται μόνο δημοσιευμένη έκδοση που δεν έχει υπογραφεί ούτε τιμολογηθεί."))


def previous_of(version: TariffVersion) -> TariffVersion | None:
    published = version.tariff.versions.filter(published=True).order_by("valid_from")
    return (published.filter(valid_from__lt=version.valid_from) if version.published else published).last()


class Change(NamedTuple):
    what: str
    before: str
    after: str


def changes(version: TariffVersion) -> list[Change]:
    """Against the published version before it."""
    previous = previous_of(version)
    return differences(described(previous) if previous else {}, described(version))


def differences(old: dict[str, str], new: dict[str, str]) -> list[Change]:
    return [Change(key, old.get(key, "—"), new.get(key, "—")) for key in old | new if old.get(key) != new.get(key)]


def described(version: TariffVersion) -> dict[str, str]:
    """Every figure of the version, by its label."""
    header = ((version._meta.get_field(name), getattr(version, name)) for name in HEADER)
    facts = {str(capfirst(getattr(field, "verbose_name", ""))): str(value) for field, value in header if value}
    for kind, rows in terms_of([version])[version.pk].rules.items():
        params = params_of(kind)
        for number, row in enumerate(rows, 1):
            title, values = _(kind.title), {name: _spelt(params[name], value) for name, value in values_of(row).items()}
            if isinstance(row, Package):
                facts[title] = str(LadderStep.objects.get(pk=row.step.pk))
            elif kind.many and (limit := next((name for name in values if name.startswith("up_to")), "")):
                title += f", {_(params[limit].label)} {values.pop(limit)}"
            elif rows[1:]:
                title += f", {_('γραμμή')} {number}"
            facts |= {f"{title}: {_(params[name].label)}": value for name, value in values.items()}
            facts |= {} if values or title in facts else {title: _("ναι")}
    return facts


def _spelt(param: Param, value: Any) -> str:
    if isinstance(param.type, Choices):
        return ", ".join(_(param.type.of.labels[each]) for each in value)
    if isinstance(param.type, Choice):
        return _(param.type.labels[value])
    return _("ναι") if value is True else value if isinstance(value, str) else greek.number(value, 6)
