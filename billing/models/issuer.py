from typing import Any

from django.db import models

from billing.models.supplier import Supplier


class FirstIssuer(models.Model):
    """The supplier's details as first entered. Documents issued before then print these, so they never change."""

    details = models.JSONField()

    class Meta:
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_first_issuer")]

    def __str__(self) -> str:
        return self.details["supplier"]["name"]

    @classmethod
    def current(cls) -> dict[str, Any]:
        """Empty until the supplier is known."""
        if kept := cls.objects.first():
            return kept.details
        supplier = Supplier.current()
        if not supplier.is_known:
            return {}
        details = {"supplier": supplier.printed(), "design": supplier.design.pk, "prefix": supplier.payment_prefix}
        return cls.objects.get_or_create(pk=1, defaults={"details": details})[0].details

    @classmethod
    def taken_by(cls, printed: dict[str, Any]) -> dict[str, Any]:
        """Empty for a document that has an issuer of its own."""
        return {} if printed["supplier"]["tax_id"] else cls.current()

    @classmethod
    def suffix(cls, printed: dict[str, Any]) -> str:
        """Taking an issuer gives a PDF a new name, so that one made without it is not served."""
        return "-i" if cls.taken_by(printed) else ""
