from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.conf import settings
from django.utils import timezone

from billing.delivery import email
from billing.models import Mail, Transmission
from billing.mydata import submit
from revma import commands
from revma.errors import Refused


class Command(commands.Command):
    help = "Διαβιβάζει στο myDATA και στέλνει με e-mail ό,τι περιμένει."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--now", action="store_true", help="και όσα απέτυχαν πρόσφατα, χωρίς αναμονή")
        parser.add_argument("--mydata-since", type=commands.day, help="και όσα εκδόθηκαν πριν ανοίξει το myDATA")

    def handle(self, *args: Any, now: bool, mydata_since: date | None, **options: Any) -> None:
        if mydata_since:
            if not settings.MYDATA:
                raise Refused("Ορίστε πρώτα τα MYDATA_URL, MYDATA_USER_ID και MYDATA_KEY.")
            submit.queue_since(mydata_since)
        queues = Transmission.objects.filter(status="queued"), Mail.objects.filter(status="queued")
        for queue in queues if now else ():
            queue.exclude(error="").update(next_attempt=timezone.now())
        accepted, sent = submit.submit_due(), email.send_due()
        self.stdout.write(f"myDATA: έγιναν δεκτά {accepted}, περιμένουν {queues[0].count()}.")
        self.stdout.write(f"E-mail: στάλθηκαν {sent}, περιμένουν {queues[1].count()}.")
