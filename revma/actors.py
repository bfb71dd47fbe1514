import getpass

from django.contrib.auth.models import User
from django.utils.translation import gettext as _


def who(user: User | None) -> str:
    """For the auditor: the user's name or, for a command, the system account that ran it."""
    if user:
        return user.get_username()
    try:
        return f"{getpass.getuser()} ({_('γραμμή εντολών')})"
    except (KeyError, OSError):
        return _("γραμμή εντολών")
