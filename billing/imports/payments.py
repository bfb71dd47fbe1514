from typing import IO

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.imports import camt
from billing.imports.base import Importer, Source, check, pick
from billing.models import Payment
from billing.services import payments
from revma.money import cents
from revma.tables.read import Column, Row
from revma.tables.values import day, number, text

FIELDS = ("transaction_id", "date", "amount", "reference")


class PaymentImporter(Importer):
    label, permission = gettext_lazy("Πληρωμές"), "billing.add_payment"
    ignored = ("supply_number", "bounced")
    columns = (
        Column(
            "transaction_id",
            text,
            ("Κωδικός συναλλαγής", "Αριθμός συναλλαγής", "Συναλλαγή", "transaction"),
            True,
            "TX-1",
        ),
        Column(
            "date",
            day,
            ("Ημερομηνία", "Ημ/νία", "Ημερομηνία αξίας", "Ημερομηνία πληρωμής", "Valeur"),
            True,
            "20/02/2026",
        ),
        Column("amount", number, ("Ποσό", "Ποσό πληρωμής"), True, "66,45"),
        Column(
            "reference",
            text,
            ("Αιτιολογία", "Κωδικός πληρωμής", "Κωδικός RF", "RF", "Αναφορά"),
            True,
            "190000001",
            blank=True,
        ),
    )

    def open(self, file: IO[bytes]) -> Source:
        return camt.Statement(file) if camt.is_xml(file) else super().open(file)

    def take(self, rows: list[Row]) -> None:
        credits = [row for row in rows if not row.values.get("reversal")]
        ids = {row.values[key] for row in credits for key in ("transaction_id", "bank_entry") if row.values.get(key)}
        known = list(Payment.objects.filter(Q(transaction_id__in=ids) | Q(bank_entry__in=ids)))
        stored, entries = {each.transaction_id: each for each in known}, {each.bank_entry for each in known} - {""}
        new = []
        for row in credits:
            given = row.values
            if same := stored.get(given["transaction_id"]):
                # A statement and a notification word the same payment differently.
                compared = {"date": same.date, "amount": same.amount.amount}
                compared |= {} if "bank_entry" in given or same.bank_entry else {"reference": same.reference}
                self.repeats(row, compared, _("Ο ίδιος κωδικός συναλλαγής (transaction_id) ανήκει σε άλλη πληρωμή."))
            elif given.get("whole_entry") and given["bank_entry"] in entries:
                self.unchanged += 1
            elif given.get("bank_entry") in stored:
                row.fault("transaction_id", _("Η δέσμη %s έχει ήδη εισαχθεί ως ενιαίο ποσό.") % given["bank_entry"])
            elif not 0 < given["amount"] < 10**9 or given["amount"] != cents(given["amount"]):
                row.fault("amount", _("Το ποσό πρέπει να είναι θετικό, με το πολύ δύο δεκαδικά."))
            elif check(payment := Payment(**pick(row, *FIELDS, "bank_entry", "end_to_end_id")), row):
                stored[payment.transaction_id] = payment
                new.append((row, payment))
        payments.record([payment for _row, payment in new], self.today)
        self.added += len(new)
        for row, payment in new:
            if not payment.contract_id:
                message = _("Γραμμή %(row)s: η πληρωμή %(id)s περιμένει αντιστοίχιση από υπάλληλο.")
                self.notes.append(message % {"row": row.number, "id": payment.transaction_id})
        for row in rows:
            if row.values.get("reversal"):
                self._reverse(row)

    def _reverse(self, row: Row) -> None:
        given = row.values
        if Payment.objects.filter(bounce_id=given["transaction_id"]).exists():
            self.unchanged += 1
            return
        alike = Payment.objects.filter(bounce_id="", amount=given["amount"], date__lte=given["date"])
        clues = (key for key in ("transaction_id", "end_to_end_id", "reference") if given.get(key))
        found = next((some for key in clues if (some := list(alike.filter(**{key: given[key]})))), [])
        # Of several alike, the one that a clerk has already marked is meant.
        found = [payment for payment in found if payment.bounced][:1] or found
        if len(found) != 1:
            row.fault("reference", _("Ο αντιλογισμός δεν δείχνει μία συγκεκριμένη πληρωμή. Σημειώστε εσείς ποια "
                                     "επιστράφηκε, ή εισαγάγετε πρώτα το αρχείο που την περιέχει."))  # fmt: skip
            return
        if not found[0].bounced:
            payments.bounce(found[0], given["date"])
        Payment.objects.filter(pk=found[0].pk).update(bounce_id=given["transaction_id"])
        self.added += 1
