"""Run and time real processes."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import httpx

COMMAND = str(Path(sys.executable).with_name("reservepool"))
# The command line with its clock moved by the first argument, in seconds.
_SHIFTED = (
    "import sys, time; shift, real = float(sys.argv.pop(1)), time.time; time.time = lambda: real() + shift; "
    "from pool.cli.main import main; main()"
)


def shifted(now: datetime):
    return [sys.executable, "-P", "-c", _SHIFTED, str(now.timestamp() - time.time())]


def timed(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def run(arguments):
    """Seconds, and the peak memory in MB of the process and its children together."""
    began, peak_mb = time.perf_counter(), 0
    with subprocess.Popen(
        list(map(str, arguments)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        while True:
            try:
                _, errors = process.communicate(timeout=0.2)
                break
            except subprocess.TimeoutExpired:
                peak_mb = max(peak_mb, _peak_mb(process.pid))
    if process.returncode:
        raise RuntimeError(f"{arguments} failed: {errors.decode()}")
    return time.perf_counter() - began, peak_mb


@contextmanager
def serving(arguments):
    """A server that prints its address last on its first line. Gives that, and the seconds until it answered."""
    began = time.perf_counter()
    with subprocess.Popen(
        list(map(str, arguments)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            url = process.stdout.readline().split()[-1]
            with httpx.Client(verify=False, trust_env=False, timeout=60) as client:
                client.get(f"{url}/healthz").raise_for_status()
            yield url, time.perf_counter() - began
        finally:
            process.terminate()


def _peak_mb(pid):
    try:
        status = Path(f"/proc/{pid}/status").read_text()
        children = [
            child
            for task in os.scandir(f"/proc/{pid}/task")
            for child in Path(task, "children").read_text().split()
        ]
    except OSError:
        return 0
    own_kb = sum(int(line.split()[1]) for line in status.splitlines() if line.startswith("VmHWM"))
    return own_kb / 1024 + sum(map(_peak_mb, children))
