"""The command line and the daemon as real processes, under a clock that the test sets."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from ledger.files import write_atomically

COMMAND = [sys.executable, str(Path(__file__).with_name("shifted.py"))]


class Shell:
    def __init__(self, folder, now):
        self.folder = folder
        self.environment = os.environ | {
            "CLOCK_FILE": str(folder / "clock"),
            "RESERVEPOOL_PASSPHRASE": "a test",
        }
        # The script's own folder has packages named like the product's.
        self.environment["PYTHONSAFEPATH"] = "1"
        self.set_time(now)

    def set_time(self, now):
        write_atomically(self.folder / "clock", str(now.timestamp()).encode(), durable=False)

    def run(self, line, status=0):
        done = subprocess.run(
            COMMAND + line.split(),
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=90,
        )
        assert done.returncode == status, done.stderr
        return done

    def json(self, line, status=0):
        return json.loads(self.run(f"{line} --json", status).stdout)

    @contextmanager
    def started(self, line):
        with subprocess.Popen(
            COMMAND + line.split(), cwd=self.folder, env=self.environment, stdout=subprocess.PIPE, text=True
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    @contextmanager
    def daemon(self, home, address="127.0.0.1:0"):
        with self.started(f"admin serve --home {home} --listen {address}") as process:
            yield process, process.stdout.readline().split()[-1]


def eventually(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.1)
    return result
