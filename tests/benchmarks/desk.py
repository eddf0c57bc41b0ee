"""From a cut-off to the alarm in Chromium, beside three watch services: `python -m tests.benchmarks.desk`."""

import random
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from rules.calendar import BLOCK, MINUTE
from tests.browser import LOOPBACK_ONLY
from tests.harness import at
from tests.participants.watch.test_processes import running

CUTOFFS = 20


def measure(folder, page):
    found, pause = [], random.Random(1)
    with running(folder) as (_, shell), shell.started("member desk --home ash") as desk:
        shell.run(f"member request --mw 20 --blocks {CUTOFFS} --home ash")
        page.goto(desk.stdout.readline().strip())
        for block in range(CUTOFFS):
            cutoff = at("02 10:10") + block * BLOCK
            shell.set_time(cutoff - MINUTE)
            # So that cut-offs fall anywhere between the daemon's ticks and the desk's looks.
            time.sleep(1 + pause.random())
            shell.set_time(cutoff)
            began_s, start = time.monotonic(), cutoff + 20 * MINUTE
            page.wait_for_function("(text) => alarms.innerText.includes(text)", arg=f"{start:%H:%M}")
            found.append(time.monotonic() - began_s)
            page.click("#acknowledge")
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[LOOPBACK_ONLY])
        delays = measure(Path(scratch), browser.new_page())
    print(
        f"{len(delays)} alarms: {min(delays):.2f} to {max(delays):.2f} s, median {statistics.median(delays):.2f} s"
    )
