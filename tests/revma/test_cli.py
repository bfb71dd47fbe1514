import os
import subprocess
import sys

import pytest

from tests.servers import ROOT


@pytest.mark.long
def test_greek_is_printed_where_the_locale_has_none():
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, ROOT / "manage.py", "import_file", "--help"]
    done = subprocess.run(command, env=environment, capture_output=True, check=True)
    assert "ολόκληρο" in done.stdout.decode()
