from django.utils import timezone

from office import survey
from revma import locks
from revma.celery import app


@app.task
def take_survey() -> None:
    today = timezone.localdate()
    with locks.attempt("survey") as alone:
        if alone and survey.books_are_large() and not survey.is_fresh(survey.kept(today)):
            survey.keep(today)
