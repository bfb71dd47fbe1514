from django.utils import timezone

from billing.models import Run
from billing.reversal.run import reverse
from billing.tasks import RETRY
from revma.celery import app


@app.task(**RETRY)
def reverse_run(run_id: int) -> None:
    try:
        reverse(Run.objects.get(pk=run_id), timezone.localdate())
    except Exception as error:
        # So that the run's page says why it stopped.
        Run.objects.filter(pk=run_id).update(error=str(error) or repr(error))
        raise
