from django.db import models

from contracts.models import Contract


class Visit(models.Model):
    """A run's last look at a contract. Unless there is a `Wake`, none is needed from `day` until `next_day`."""

    # Unconstrained, so that it never stands in the way of deleting a contract.
    contract = models.OneToOneField(
        Contract, models.DO_NOTHING, primary_key=True, related_name="+", db_constraint=False
    )
    day = models.DateField()
    next_day = models.DateField()
    # The last day of its last whole month. Interval data for later days can wait for `next_day`.
    month_ended = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.day}, {self.next_day}"


class Wake(models.Model):
    """Something that a run reads has changed since the visit. The database writes these rows: see `billing.wakes`."""

    # With no contract, it is about tariffs, prices or settings.
    contract_id = models.PositiveBigIntegerField(null=True, blank=True, db_index=True)
    # The table that changed.
    source = models.CharField(max_length=63)
    # Of interval data: the day that it measures.
    curve_day = models.DateField(null=True, blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.source
