"""Installations and servers that tests and benchmarks start for themselves, on the loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg
import redis

ROOT = Path(__file__).resolve().parents[1]
POSTGRES = os.environ.get("TEST_POSTGRES_URL", "postgresql:///postgres")
# The command without which nothing is sent.
SUPPLIER = (
    *("supplier", "--name", "Δοκιμαστική Ενέργεια Α.Ε.", "--tax-id", "990000002", "--address", "Οδός Δοκιμής 1"),
    *("--phone", "210 000 0000", "--complaints-contact", "210 000 0001"),
)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=120, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(pause)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def postgres_database(copy_of=""):
    """The address of a new database: an empty one, or a copy of the one at that address."""
    name, parts = f"revma_{uuid4().hex[:12]}", urlsplit(POSTGRES)
    with psycopg.connect(POSTGRES, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE {copy_of.rpartition('/')[2] or 'template0'}")
        try:
            yield f"{parts.scheme}://{parts.netloc}/{name}"
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def chromium(playwright):
    """Starts the system's Chromium: its headless shell if that is installed, which does far less work for a page."""
    path = next(filter(None, map(shutil.which, ("chromium-headless-shell", "chromium", "chromium-browser"))), None)
    assert path, "these tests need Chromium on the PATH"
    return playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


def kill(process):
    """With SIGKILL, and its children too."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class Redis:
    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def __enter__(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True)
        wait_until(lambda: listening(self.port))
        return self

    def __exit__(self, *_):
        kill(self.process)

    def restart_empty(self):
        self.__exit__()
        self.__enter__()

    def waiting(self, queue):
        return redis.Redis.from_url(self.url).llen(queue)


class Installation:
    """A data folder with its environment, and the processes started in it."""

    interpreter, folder = sys.executable, ROOT

    def __init__(self, home, **environment):
        self.home, self.processes = Path(home), []
        self.home.mkdir(parents=True, exist_ok=True)
        blank = dict.fromkeys(("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "MYDATA_URL"), "")
        own = {"REVMA_HOME": str(home), "DJANGO_SETTINGS_MODULE": "revma.settings", "PYTHONPATH": str(ROOT)}
        self.environment = os.environ | blank | own | environment

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            if process.poll() is None:
                kill(process)

    def python(self, *arguments, check=True):
        done = subprocess.run(
            [self.interpreter, *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def run(self, *arguments, check=True):
        return self.python("manage.py", *arguments, check=check)

    def start(self, *arguments):
        """Python in the background. Its output goes to the file `process.log`."""
        log = self.home / f"process-{len(self.processes)}.log"
        with log.open("wb") as file:
            command = [self.interpreter, "-u", *map(str, arguments)]
            process = subprocess.Popen(
                command, env=self.environment, cwd=self.folder, stdout=file, stderr=file, start_new_session=True
            )
        process.log = log
        self.processes.append(process)
        return process

    def script(self, name, *arguments):
        command = ["sh", f"scripts/{name}.sh", *map(str, arguments)]
        done = subprocess.run(
            command, env=self.environment | {"PYTHON": sys.executable}, cwd=self.folder, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr

    def worker_command(self):
        options = ("--concurrency=1", "--loglevel=INFO", "--without-mingle", "--without-gossip")
        return "-m", "celery", "-A", "revma", "worker", *options, f"--hostname=w{len(self.processes)}"

    def beat(self):
        """With the daily run hours away, lest it bill a test's contracts up to today."""
        self.environment["REVMA_RUN_HOUR"] = str((time.gmtime().tm_hour + 12) % 24)
        return self.start("-m", "celery", "-A", "revma", "beat", "--loglevel=INFO")

    def worker(self, *options):
        process = self.start(*self.worker_command(), *options)
        wait_until(lambda: " ready." in process.log.read_text() or process.poll() is not None)
        assert process.poll() is None, process.log.read_text()
        return process

    def serve(self):
        """The port opens before Django has loaded, so give the first request a long timeout."""
        port = free_port()
        self.start("-m", "gunicorn", "revma.wsgi", "--bind", f"127.0.0.1:{port}", "--threads", "4")
        wait_until(lambda: listening(port))
        return f"http://127.0.0.1:{port}"
