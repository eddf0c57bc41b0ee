"""A small pool in one process, with sums that can be checked by hand.

Nobody has a history, so each member's stand-alone requirement is 10% of its 1,000 MW: 100 MW.
`pooled_percent` stands in for sizing where a test needs a saving: at 60, each of three members
holds 60 MW, may draw 40 MW and may have to supply 40 MW. Energy costs 50.00 per MWh.
"""

import secrets
from contextlib import ExitStack
from datetime import date, datetime, timedelta

from msgspec.structs import replace

from ledger.bundle import open_bundle
from participants.agent.agent import Agent
from participants.agent.connection import Connection
from participants.agent.home import Home
from participants.agent.joining import join
from participants.agent.witness import witness
from participants.auditor.audit import audit_bundle
from participants.protocol.messages import sign_message
from pool.administration.administrator import administering
from pool.administration.home import PoolHome
from pool.api.direct import DIRECT_URL, direct_client
from pool.coordination.exporting import export_store
from pool.demo.run import SimulatedClock
from rules.book import gate
from rules.calendar import hours_in
from rules.messages.governance import Approval, Delegation, Enrolment, Terms
from rules.messages.message import Message
from rules.messages.operation import Request
from rules.messages.series import Actuals, Forecast
from rules.rulebook.toml import parse_rulebook
from rules.sizing.method import HISTORY
from rules.sizing.requirements import size_day

MONDAY = date(2025, 6, 2)
MEMBERS = ("ash", "birch", "cedar")
WIND_ONLY = Terms(solar_kw=0, wind_kw=1_000_000)
ONE_PRODUCT = """
[[products]]
name = "spinning"
sigmas = 1
capacity_percent = 10
"""


def at(text):
    """A time in June 2025, UTC: "02 10:00"."""
    return datetime.fromisoformat(f"2025-06-{text}Z")


def pooled_percent(monkeypatch, percent):
    def pooled(sized, version):
        """As if every member had a history."""
        lacking = {name: lack for name, lack in sized.lacking.items() if lack != HISTORY or version == 1}
        alone = [sized.standalone_kw[name] for name, lack in lacking.items() if lack != HISTORY]
        pooled_kw = (
            (power_kw - sum(alone_kw)) * percent // 100 + sum(alone_kw)
            for power_kw, *alone_kw in zip(sized.pooled_kw, *alone * (version > 1), strict=True)
        )
        return replace(sized, pooled_kw=tuple(pooled_kw), lacking=lacking)

    def smaller(archive, day, days_ahead, rulebook, **options):
        return [
            pooled(each, rulebook.version) for each in size_day(archive, day, days_ahead, rulebook, **options)
        ]

    monkeypatch.setattr(gate, "size_day", smaller)


class SmallPool:
    def __init__(
        self, folder, rules="", members=MEMBERS, products=ONE_PRODUCT, first_day=MONDAY, database=None
    ):
        self.folder, self.first_day = folder, first_day
        self.rulebook = parse_rulebook(rules + products)
        self.clock = SimulatedClock(datetime.fromisoformat(f"{first_day - timedelta(days=1)}T06:00Z"))
        self.home = PoolHome(folder / "administrator")
        self.log_key = self.home.found(self.rulebook, first_day, database, None, self.clock())
        self._open = ExitStack()
        self.agents = {}
        self.restart()
        for name in members:
            self.enrol(name, members[name] if isinstance(members, dict) else WIND_ONLY)

    def __getitem__(self, name):
        return self.agents[name]

    def close(self):
        self._open.close()

    def restart(self):
        self._open.close()
        self.administrator = self._open.enter_context(administering(self.home, str, self.clock))
        self.coordinator = self.administrator.coordinator
        self.agents = {name: self._agent(name) for name in self.agents}

    def identity(self, name):
        return Home(self.folder / name).create_identity(name, None)

    def enrol(self, name, terms=WIND_ONLY, first_day=None):
        index = self.administrator.send(
            Enrolment(name, self.identity(name).key, terms, first_day or self.first_day)
        )
        self.join(name)
        return index

    def delegate(self, member, name, *scopes, expires=None):
        """Its agent, which is also `pool[name]`."""
        home = Home(self.folder / name)
        identity = home.identity() if home.key_file.exists() else home.create_identity(member, None)
        self[member].forget_sent(Delegation)
        self[member].send(Delegation(name, identity.key, scopes, expires))
        self.join(name)
        return self[name]

    def carry(self, body, *voters):
        """The administrator moves it, and these members approve."""
        motion = self.administrator.send(body)
        for name in voters:
            self[name].send(Approval(motion))
        return motion

    def witness(self, *names):
        for name in names or self.agents:
            witness(self[name])

    def join(self, name):
        join(Home(self.folder / name), self._connection(name), DIRECT_URL, self.log_key)
        self.agents[name] = self._agent(name)

    @property
    def book(self):
        with self.coordinator.viewing() as book:
            return book

    def run_until(self, time):
        """With the daemon up: each task is done when it falls due."""
        time = at(time) if isinstance(time, str) else time
        while task := self.book.agenda.due_by(time):
            self.clock.time = max(self.clock.time, task.due)
            self.coordinator.tick()
        self.clock.time = time

    def forecast(self, name, mw=500, day=None):
        day = day or self.first_day
        return self[name].send(Forecast(day, {"wind": (mw * 1000,) * hours_in(day, self.book.zone)}))

    def actuals(self, name, mw, day=MONDAY):
        return self[name].send(Actuals(day, 60, {"wind": (mw * 1000,) * hours_in(day, self.book.zone)}))

    def request(self, name, mw, start="02 10:00", blocks=4, direction="up"):
        return self[name].send(Request(at(start), blocks, direction, mw * 1000))

    def open_first_day(self):
        """Everyone forecasts 500 MW, and the gate closes."""
        for name in self.book.members_on(self.first_day):
            self.forecast(name)
        self.run_until(self.book.gate(self.first_day))

    def signed(self, name, body, **header):
        """An envelope by this party, with any field of its header changed."""
        signer = self[name].signer
        message = Message(
            self.log_key.name, signer.party, secrets.token_hex(8), self.clock(), body, signer.delegate
        )
        return sign_message(replace(message, **header), self[name].connection.key)

    def computed(self, kind, topic=None):
        return [each.body for each in next(iter(self.agents.values())).computed(kind, topic)]

    def balances(self):
        """In currency, leaving out accounts at zero."""
        return {
            name: each.balance_cents / 100 for name, each in self.book.accounts.items() if each.balance_cents
        }

    def export(self, party=None):
        export_store(self.coordinator, self.log_key, self.folder / "bundle", party)
        return open_bundle(self.folder / "bundle")

    def findings(self):
        bundle = self.export()
        return audit_bundle(bundle, self.log_key).findings

    def _connection(self, name):
        home = Home(self.folder / name)
        party, key = home.identity().name, home.key(str)
        return Connection(
            direct_client(self.coordinator), self.log_key.name, party, key, self.clock, lambda _: None
        )

    def _agent(self, name):
        return Agent(Home(self.folder / name), self._connection(name))
