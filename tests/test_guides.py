"""The three guides, followed block by block against a real daemon, and the examples in `--help`."""

import functools
import random
import re
import shlex
import shutil
import subprocess
import time
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import typer

from ledger import keys
from participants import client
from participants.agent.passphrase import given_passphrase
from participants.clock import system_clock
from participants.output.rows import AllocationRow, DeploymentRow
from participants.watch.events import Event
from pool.administration.home import PoolHome
from pool.cli.main import build_app
from tests.pool.cli.conftest import cli  # noqa: F401 (a fixture)
from tests.processes import Shell, eventually

ROOT = Path(__file__).parents[1]
PAGES = {role: (ROOT / f"docs/{role}.md").read_text() for role in ("administrator", "member", "auditor")}
ADDRESS_IN_GUIDES = "https://pool.example.org"


def march(text):
    return datetime.fromisoformat(f"2026-03-{text}").replace(tzinfo=ZoneInfo("Europe/Berlin"))


def sections_of(page):
    """Each heading that has blocks to follow, with their languages and texts. Installing has none."""
    for section in page.split("\n## ")[1:]:
        if blocks := re.findall(r"^```(sh|python|toml|text)\n(.*?)^```$", section, re.M | re.S):
            yield section.partition("\n")[0], blocks


class Reader:
    """Services run as processes of their own, and the short commands in this one."""

    def __init__(self, run, folder, monkeypatch, services):
        self.run, self.monkeypatch, self.services = run, monkeypatch, services
        self.unread = {role: list(sections_of(page)) for role, page in PAGES.items()}
        self.homes, self.url = {}, "not serving yet"
        monkeypatch.setenv("HOME", str(folder))
        self.shell = Shell(folder, march("01 09:00"))
        monkeypatch.setenv("RESERVEPOOL_PASSPHRASE", self.shell.environment["RESERVEPOOL_PASSPHRASE"])
        monkeypatch.setattr(time, "time", lambda: float((folder / "clock").read_text()))
        # Deriving the same key for every command would take most of the test's time.
        monkeypatch.setattr(keys, "_stretch", functools.cache(keys._stretch))

    def follow(self, role, heading):
        """A `text` block must be among what the commands before it printed."""
        next_heading, blocks = self.unread[role].pop(0)
        assert next_heading == heading
        printed = ""
        for language, text in blocks:
            if language == "text":
                assert set(text.splitlines()) <= {"", *printed.splitlines()}, printed
            elif language == "toml":
                Path("rulebook.toml").write_text(text)
            elif language == "python":
                exec(text, {})
            elif "reservepool " in text:
                printed += "".join(self._type(role, line) for line in text.splitlines())
            else:
                subprocess.run(["sh", "-ec", text], check=True)
        return printed

    def wait_until(self, when):
        """A second coordinator does each task on time, for the daemon would take a leap for an outage."""
        home = PoolHome(Path("pool"))
        with home.coordinator(given_passphrase, system_clock) as coordinator:
            while True:
                with coordinator.viewing() as book:
                    task = book.agenda.due_by(march(when))
                if task is None:
                    break
                self.shell.set_time(task.due)
                coordinator.tick()
        self.shell.set_time(march(when))

    def _type(self, role, line):
        if home := re.fullmatch("export RESERVEPOOL_HOME=(.*)", line):
            self.homes[role] = home[1]
            return ""
        line = line.removeprefix("reservepool ").replace(ADDRESS_IN_GUIDES, self.url)
        self.monkeypatch.setenv("RESERVEPOOL_HOME", self.homes[role])
        if line == "admin serve":
            _, self.url = self.services.enter_context(self.shell.daemon(self.homes[role]))
            return ""
        if line.startswith("member watch"):
            watch = self.services.enter_context(self.shell.started(f"{line} --home {self.homes[role]}"))
            return watch.stdout.readline()
        return self.run(line).out


@pytest.fixture
def reader(cli, tmp_path, monkeypatch):  # noqa: F811
    with ExitStack() as services:
        yield Reader(cli, tmp_path, monkeypatch, services)


def write_rows(name, header, first, count, minutes, values):
    times = (first + step * timedelta(minutes=minutes) for step in range(count))
    rows = (",".join(map(str, (f"{each:%Y-%m-%d %H:%M}", *values(each.hour)))) for each in times)
    Path(name).write_text("\n".join((header, *rows)))


def solar_mw(hour):
    return max(0, 240 - 40 * abs(hour - 12))


def write_history(name, seed, *, solar):
    error = functools.partial(random.Random(seed).randint, -60, 60)
    header = "time,wind_forecast_mw,wind_actual_mw" + ",solar_forecast_mw,solar_actual_mw" * solar

    def values(hour):
        return (300, 300 + error(), *(solar_mw(hour), solar_mw(hour) * (200 + error()) // 200) * solar)

    write_rows(name, header, march("01 00:00") - timedelta(days=30), 30 * 24, 60, values)


def write_forecast(name, day, wind_mw=250):
    header = "Time,PV,Park A,Park B"
    write_rows(
        name, header, march(f"{day} 00:00"), 24, 60, lambda hour: (solar_mw(hour), wind_mw + hour, 150)
    )


def set_up(reader):
    reader.follow("administrator", "Found the pool")
    reader.follow("member", "Make a key")
    reader.follow("auditor", "Make a key")
    reader.run("member keygen --name birch --home birch")
    for home, name in {"ash": "ash", "birch": "birch", "audit": "grid-audit"}.items():
        shutil.copy(f"{home}/identity.pub", f"{name}.pub")
    shutil.copy("pool/log.vkey", "log.vkey")
    reader.follow("administrator", "Enrol")
    reader.follow("administrator", "Serve")
    write_history("history.csv", 1, solar=True)
    reader.follow("member", "Join")
    write_history("birch.csv", 2, solar=False)
    reader.run(f"member join {reader.url} --key log.vkey --home birch")
    reader.run("member history birch.csv --tz Europe/Berlin --home birch")


def live_one_day(reader):
    write_forecast("vendor.csv", "02")
    reader.follow("member", "Send a forecast")
    reader.follow("administrator", "Each day")
    write_rows("birch.csv", "time,wind_mw", march("02 00:00"), 24, 60, lambda hour: [300])
    reader.run("member forecast birch.csv --tz Europe/Berlin --home birch")
    reader.wait_until("02 10:30")
    reader.follow("member", "See where you stand")
    reader.follow("member", "Request energy")
    reader.wait_until("02 13:56")
    reader.wait_until("03 13:00")
    write_rows("meter.csv", "time,solar,wind", march("02 00:15"), 96, 15, lambda hour: (solar_mw(hour), 100))
    reader.follow("member", "Send readings")


def settle(reader):
    reader.wait_until("11 09:00")
    reader.follow("member", "Check your statement")
    assert "Rejected dispute" in reader.follow("administrator", "Each week")
    reader.wait_until("21 09:00")
    assert "-800.00" in reader.follow("administrator", "Payments")
    assert (
        "Unpaid" in (balances := reader.run("admin balances").out)
        and "ash" not in balances.split("Unpaid")[1]
    )


def run_unattended(reader):
    def told(text):
        return Path("events.log").exists() and text in Path("events.log").read_text()

    assert "Recorded telemetry" in reader.follow("member", "Send telemetry")
    reader.follow("member", "Run unattended")
    write_forecast("drop/forecast/vendor.csv", "22", wind_mw=200)
    reader.run("member request --mw 5 --start 2026-03-21T09:30 --blocks 1 --home birch")
    reader.wait_until("21 09:10")
    eventually(lambda: told("dispatch: 2026-03-21 09:30 CET") and told("allocation: 2026-03-21"))
    assert ",up,ash,0.000,0.000,5.000," in Path("drop/instructions/dispatch-20260321T0830Z.csv").read_text()
    eventually(lambda: list(Path("drop/sent").glob("*vendor.csv")))
    reader.follow("member", "From Python")
    status = reader.run("admin status --home pool").out
    assert "03-22 03-23" in status and "ash: fresh; readings reach 2026-03-21 09:10 CET" in status


def audit(reader):
    shutil.copytree("ash/receipts", "from-members/ash/receipts")
    reader.follow("auditor", "Export")
    assert "Held it to" in reader.follow("auditor", "Replay")
    assert {each.name for each in Path("report").iterdir()} == set(
        re.findall(r"^\| `(\w+\.(?:csv|html))`", PAGES["auditor"], re.M)
    )
    reader.follow("auditor", "Look into an entry")


def test_the_guides_lead_from_keys_to_a_paid_statement_and_a_clean_audit(reader):
    for stage in (set_up, live_one_day, settle, run_unattended, audit):
        stage(reader)
    assert not any(reader.unread.values())


def test_the_members_guide_names_every_column_event_and_public_name():
    names = (*AllocationRow._fields, *DeploymentRow._fields, *Event.__args__, *client.__all__)
    assert [name for name in names if f"`{name}`" not in PAGES["member"]] == []


def test_the_auditors_guide_names_every_finding():
    source = "".join(path.read_text() for path in (ROOT / "participants/auditor").glob("*.py"))
    codes = set(re.findall(r'(?:report\(|RefusalError\(|Finding\(\s*[\w.]+,)\s*"([a-z-]+)"', source))
    assert {"wrong-root", "withheld", "backdated"} <= codes
    assert [code for code in codes if f"`{code}`" not in PAGES["auditor"]] == []


@pytest.mark.parametrize("role", PAGES)
def test_a_guides_links_lead_to_a_page_and_heading(role):
    for name, anchor in re.findall(r"\]\(([\w.-]*)#?([\w-]*)\)", PAGES[role]):
        page = (ROOT / "docs" / (name or f"{role}.md")).read_text()
        headings = (re.sub(r"[^\w -]", "", each) for each in re.findall("^#+ (.*)", page.lower(), re.M))
        assert anchor in {"", *(each.replace(" ", "-") for each in headings)}, name


def commands_under(command, words=()):
    for name, each in command.commands.items():
        yield from (
            commands_under(each, (*words, name)) if hasattr(each, "commands") else [((*words, name), each)]
        )


def test_every_example_in_the_help_is_a_valid_call_of_its_command():
    commands = dict(commands_under(typer.main.get_command(build_app(""))))
    examples = {words: each.epilog.splitlines()[-1] for words, each in commands.items() if each.epilog}
    assert ("member", "request") in examples
    for words, example in examples.items():
        typed = shlex.split(example)
        assert typed[: len(words) + 1] == ["reservepool", *words]
        commands[words].make_context(words[-1], typed[len(words) + 1 :])


@pytest.mark.parametrize("group", ["", "admin", "member", "audit"])
def test_the_help_lists_every_command_under_a_heading_and_in_full(cli, group):  # noqa: F811
    listed = cli(f"{group} --help").out.partition("Show this message")[2]
    assert "Commands:" not in listed and "..." not in listed and listed.count(":\n") > 1
