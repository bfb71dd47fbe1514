from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models.signals import post_delete, post_migrate, post_save, pre_migrate
from django.utils.translation import gettext_lazy as _

from billing import guards, wakes, watches
from revma import database


class BillingConfig(AppConfig):
    name = "billing"
    verbose_name = _("Λογιστήριο")

    def ready(self) -> None:
        connection_created.connect(database.turn_off_jit)
        for triggers in (guards, watches, wakes):
            pre_migrate.connect(triggers.drop_for_migration, sender=self)
            post_migrate.connect(triggers.install, sender=self)
        from billing.services import curves
        from revma import dated

        for signal in (post_save, post_delete):
            signal.connect(curves.reading_changed, sender="contracts.Reading")
        post_save.connect(curves.contract_changed, sender="contracts.Contract")
        dated.changed.connect(curves.multiplier_changed)
