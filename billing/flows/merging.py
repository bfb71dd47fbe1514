"""One person who was entered as two customers."""

from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db import transaction
from django.utils.translation import gettext as _

from billing.models import ImportedChange
from contracts.addresses import POSTAL
from contracts.models import Contract, Customer
from revma.errors import Refused


@transaction.atomic
def merge(kept: Customer, duplicate: Customer) -> Customer:
    """The duplicate's contracts and history pass to the kept customer, and its details fill that one's blanks.

    Issued documents hold their own copy of the buyer, and balances belong to contracts, so neither changes.
    """
    if kept.pk == duplicate.pk:
        raise Refused(_("Το ΑΦΜ είναι του σημερινού πελάτη."))
    ids = [kept.pk, duplicate.pk]
    list(Contract.objects.filter(customer__in=ids).order_by("pk").select_for_update(no_key=True).values_list("pk"))
    both = Customer.objects.filter(erased=None).order_by("pk").select_for_update().in_bulk(ids)
    if len(both) < len(ids):
        raise Refused(_("Ο ένας από τους δύο πελάτες έχει ήδη συγχωνευθεί ή διαγραφεί."))
    kept, duplicate = both[kept.pk], both[duplicate.pk]
    for name in ("email", "phone", "refund_iban", *(() if kept.postal else POSTAL)):
        setattr(kept, name, getattr(kept, name) or getattr(duplicate, name))
    kept.save()
    for rows in (duplicate.contracts, duplicate.notes, duplicate.tickets):
        rows.update(customer=kept)
    # So that the audit trail, an export and an erasure still find them.
    customers = ContentType.objects.get_for_model(Customer)
    LogEntry.objects.filter(content_type=customers, object_id=str(duplicate.pk)).update(object_id=str(kept.pk))
    ImportedChange.objects.filter(model="contracts.customer", record_id=duplicate.pk).update(record_id=kept.pk)
    duplicate.delete()
    return kept
