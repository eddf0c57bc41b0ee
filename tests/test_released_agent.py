"""The first release's own code, taken from git's history, as a member of a pool that today's program runs."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from participants.agent.home import Home
from participants.agent.rotation import rotate_member_key
from rules.calendar import DAY
from rules.messages.governance import Approval, Enrolment
from rules.messages.money import Compensation
from tests.harness import MONDAY, WIND_ONLY, SmallPool, at
from tests.pool.api.serving import served
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)
from tests.pool.console.stories import QUICK
from tests.rules.book.stories import dispute, settle, uphold

RELEASE = "79c399d"
PARTS = ("ledger", "participants", "pool", "rules", "tests/shifted.py")


@pytest.fixture
def pool(tmp_path):
    """Without the stand-in for sizing, which the release's process would not share."""
    with closing(SmallPool(tmp_path, f"version = 1\n{QUICK}", ("birch", "cedar"))) as made:
        yield made


@pytest.fixture
def released(pool, tmp_path):
    """Runs a command of the release's in ash's home, at the pool's time."""
    command = ["git", "-C", Path(__file__).parents[1], "archive", RELEASE, *PARTS]
    archive = shutil.which("git") and subprocess.run(command, capture_output=True).stdout
    if not archive:
        pytest.skip("git's history is not at hand")
    source, clock_file = tmp_path / "release", tmp_path / "clock"
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(source)
    environment = os.environ | {"PYTHONPATH": str(source), "CLOCK_FILE": str(clock_file)}

    def run(line, status=0):
        clock_file.write_text(str(pool.clock().timestamp()))
        words = f"{line} --home ash --no-passphrase --json".split()
        command = [sys.executable, "-P", source / "tests/shifted.py", *words]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=90
        )
        assert done.returncode == status, done.stdout + done.stderr
        return json.loads(done.stdout) if done.stdout else done.stderr

    assert "No such command" in run("member telemetry", 2)
    return run


def test_it_verifies_a_version_1_pool_that_was_run_and_amended_since(pool, released, cli, monkeypatch):  # noqa: F811
    monkeypatch.setattr("time.time", lambda: pool.clock().timestamp())
    released("member keygen --name ash")
    pool.administrator.send(Enrolment("ash", Home(pool.folder / "ash").identity().key, WIND_ONLY, MONDAY))
    Path("forecast.csv").write_text(
        "time,wind_mw\n" + "".join(f"{MONDAY}T{hour:02}:00Z,500\n" for hour in range(24))
    )
    with served(pool) as url:
        released(f"member join {url} --key administrator/log.vkey")
        released("member forecast forecast.csv")
        pool.forecast("birch")
        pool.forecast("cedar")
        pool.run_until("01 12:00")
        pool.request("birch", 40)

        rulebook = cli("admin rulebook --home administrator").out
        Path("new.toml").write_text(rulebook.replace("dispute_days = 2", "dispute_days = 3"))
        motion = json.loads(cli("admin amend new.toml --home administrator --json").out)["entry"]
        assert not released(f"member approve {motion}")["carried"]
        pool["birch"].send(Approval(motion))
        assert pool.book.rulebook_on(MONDAY + DAY).settlement.dispute_days == 3

        settle(pool, birch=400, cedar=500)
        uphold(pool, dispute(pool, "birch", Compensation("cedar", 10_000)))
        rotate_member_key(pool["cedar"], None)
        # The daemon is down for two days.
        pool.clock.time = at("07 09:00")
        pool.coordinator.tick()
        verified = released("member verify")
    assert (verified["findings"], verified["entries"]) == ([], pool.book.size)
    assert verified["own"]["receipts"] == 2 and verified["own"]["statements"]
