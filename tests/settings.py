import atexit
import os
import shutil
import tempfile

os.environ["REVMA_HOME"] = tempfile.mkdtemp(prefix="revma-tests-")
atexit.register(shutil.rmtree, os.environ["REVMA_HOME"], ignore_errors=True)
# A developer's own services are never used by accident: tests have variables of their own.
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")
os.environ.update(REDIS_URL="", EMAIL_URL="", MYDATA_URL="")
# The tests start hundreds of processes, and each would compile Revma anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

from revma.settings import *  # noqa: F403

if DATABASES["default"]["ENGINE"].endswith("sqlite3"):  # noqa: F405
    # Rows that a query does not order come backwards, so that whatever relies on their order fails every time.
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA reverse_unordered_selects = ON"  # noqa: F405
    # A statement is compiled with all its triggers, and by default only the last 128 are kept.
    DATABASES["default"]["OPTIONS"]["cached_statements"] = 4096  # noqa: F405
# Otherwise each test client would list all the static files before its first request.
WHITENOISE_AUTOREFRESH = True
TASK_THREADS = False
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
