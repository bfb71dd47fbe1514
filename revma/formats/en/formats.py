# Dates and numbers stay Greek in English too, so that 01/02 means one thing to everyone in the office.
from revma.formats.el.formats import *  # noqa: F403
