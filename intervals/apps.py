from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class IntervalsConfig(AppConfig):
    name = "intervals"
    verbose_name = _("Έξυπνοι μετρητές")
