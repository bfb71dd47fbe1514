"""Publishing a version, and the notice that a rise calls for."""

from datetime import date, timedelta
from urllib.parse import urlencode

from django import forms
from django.utils import timezone, translation
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models import Supplier, TermsChange
from billing.services.changes import may_be_on
from office.fields import Form, like
from office.steps import url_of
from revma import greek
from tariffs import versions
from tariffs.doubts import legal_doubts
from tariffs.models import TariffVersion
from tariffs.rises import Rise, rise_of
from tariffs.store import terms_of

LONGEST_TEXT = 2000


def rise_to_announce(version: TariffVersion) -> Rise:
    """Contracts on a fixed tariff keep the version that they signed, so nothing rises for them."""
    reaches = version.tariff.floating and may_be_on(version.tariff, timezone.localdate()).exists()
    return rise_of(version) if reaches else Rise.NONE


@translation.override("el")
def notice_text(version: TariffVersion) -> str:
    lines = (f"{each.what}: από {each.before} σε {each.after}." for each in versions.changes(version))
    return "\n".join(lines)[:LONGEST_TEXT]


def missing_notice_url(version: TariffVersion) -> str:
    """For a published rise that is still ahead and has had no notice: the announcement, filled in."""
    if not version.published or version.valid_from < timezone.localdate() or not (rise := rise_to_announce(version)):
        return ""
    if TermsChange.objects.filter(tariff=version.tariff, effective=version.valid_from).exists():
        return ""
    given = {"tariff": version.tariff_id, "effective": greek.day(version.valid_from), "version": version.pk}
    return f"{url_of(TermsChange, 'announce')}?{urlencode(given | ({'prices_only': 1} if rise == Rise.PRICES else {}))}"


class PublishForm(Form):
    valid_from = like(TariffVersion, "valid_from")
    announce = forms.BooleanField(label=_("Να σταλεί τώρα επιστολή στους πελάτες"), required=False, initial=True)
    text = like(TermsChange, "text", required=False, label=_("Κείμενο της επιστολής"))
    header = "office/publishing.html"

    def prepare(self) -> None:
        version = self.subject
        self.initial["valid_from"] = version.valid_from
        self.rise, self.notice_days = rise_to_announce(version), Supplier.current().terms_notice_days
        self.changes = versions.changes(version) if versions.previous_of(version) else []
        self.fields["valid_from"].help_text = self._rule()
        if self.rise and self.user.has_perm("billing.add_termschange"):
            self.initial["text"] = notice_text(version)
            self.fields["text"].help_text = gettext("Η ημερομηνία και το δικαίωμα αποχώρησης προστίθενται αυτόματα.")
        else:
            del self.fields["announce"], self.fields["text"]

    def _earliest(self) -> date:
        return timezone.localdate() + timedelta(self.notice_days)

    def _rule(self) -> str:
        if self.rise == Rise.TERMS:
            return gettext(
                "Προστίθεται χρέωση ή καταργείται έκπτωση. Νέοι όροι ανακοινώνονται %(days)s ημέρες νωρίτερα: "
                "μπορούν να ισχύσουν από τις %(day)s."
            ) % {"days": self.notice_days, "day": greek.day(self._earliest())}
        if self.rise:
            return gettext(
                "Οι τιμές αυξάνονται και για τους σημερινούς πελάτες. Χωρίς επιστολή, θα το μάθουν από τον πρώτο "
                "λογαριασμό με τις νέες τιμές."
            )
        if not self.subject.tariff.floating and rise_of(self.subject):
            return gettext("Η αύξηση αφορά μόνο νέες συμβάσεις. Οι σημερινές κρατούν τις τιμές τους, χωρίς επιστολή.")
        return ""

    def clean(self) -> None:
        given = self.cleaned_data
        if self.errors:
            return
        if given.get("announce") and not given["text"]:
            self.add_error("text", gettext("Γράψτε τι αλλάζει."))
        elif self.rise == Rise.TERMS and not given.get("announce") and not self._announced():
            message = gettext("Νέοι όροι χρειάζονται επιστολή %s ημέρες νωρίτερα, και για αυτούς δεν έχει σταλεί.")
            self.doubt(message % self.notice_days)
        # A draft that was copied, or whose tariff changed colour, has not been through the editor's questions.
        version, previous = self.subject, versions.previous_of(self.subject)
        terms = terms_of(filter(None, (version, previous)))
        for doubt in legal_doubts(version.tariff, terms[version.pk], terms[previous.pk] if previous else None):
            self.doubt(doubt)

    def _announced(self) -> bool:
        notices = TermsChange.objects.filter(tariff=self.subject.tariff, prices_only=False)
        return notices.filter(effective=self.cleaned_data["valid_from"]).exists()

    def notice(self) -> TermsChange | None:
        if not self.cleaned_data.get("announce"):
            return None
        return TermsChange(
            tariff=self.subject.tariff,
            announced=timezone.localdate(),
            effective=self.cleaned_data["valid_from"],
            text=self.cleaned_data["text"],
            prices_only=self.rise == Rise.PRICES,
        )
