from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.conf import settings
from django.utils import timezone

from billing.delivery import email, outbox
from billing.models import Mail, Transmission
from billing.mydata import submit
from revma import commands
from revma.errors import Refused


class Command(commands.Command):
    help = "Διαβιβάζει στο myDATA και στέλνει με e-mail ό,τι περιμένει."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--now", action="store_true", help="και όσα απέτυχαν πρόσφατα, χωρίς αναμονή")
        parser.add_argument("--retry-failed", action="store_true", help="και όσα απέτυχαν οριστικά ή απορρίφθηκαν")
        parser.add_argument("--mydata-since", type=commands.day, help="και όσα εκδόθηκαν πριν ανοίξει το myDATA")

    def handle(
        self, *args: Any, now: bool, mydata_since: date | None, retry_failed: bool = False, **options: Any
    ) -> None:
        if mydata_since:
            if not settings.MYDATA:
                raise Refused("Ορίστε πρώτα τα MYDATA_URL, MYDATA_USER_ID και MYDATA_KEY.")
            submit.queue_since(mydata_since)
        if retry_failed:
            mails, transmissions = outbox.queue_again(outbox.failed()), outbox.queue_again(submit.worth_retrying())
            self.stdout.write(f"Ξαναμπήκαν στην ουρά: e-mail {mails}, διαβιβάσεις {transmissions}.")
        queues = Transmission.objects.filter(status="queued"), Mail.objects.filter(status="queued")
        for queue in queues if now else ():
            queue.exclude(error="").update(next_attempt=timezone.now())
        accepted, sent = submit.submit_due(), email.send_due()
        refused = Transmission.objects.filter(status=Transmission.Status.REFUSED).count()
        self.stdout.write(f"myDATA: έγιναν δεκτά {accepted}, περιμένουν {queues[0].count()}.")
        went = "γράφτηκαν σε αρχεία" if email.only_to_files() else "στάλθηκαν"
        self.stdout.write(f"E-mail: {went} {sent}, περιμένουν {queues[1].count()}.")
        if (failed := outbox.failed().count()) or refused:
            self.stdout.write(f"Θέλουν έλεγχο: e-mail που απέτυχαν {failed}, απορρίψεις του myDATA {refused}.")
        if warning := email.why_no_mail_goes():
            self.stdout.write(warning)
