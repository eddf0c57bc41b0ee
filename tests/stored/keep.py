"""Write the files that every later version must open: `python -m tests.stored.keep`, once for each format.

The pool uses every kind of message, across the autumn clock change. Its keys guard nothing.
"""

import io
import tarfile
import tempfile
from datetime import date
from pathlib import Path

from msgspec.structs import replace

from ledger.bundle import open_bundle
from ledger.keys import SigningKey, save_key
from participants.agent.home import read_log_key, read_settings
from participants.agent.rotation import rotate_member_key
from participants.protocol.consents import SignedConsent
from pool.administration import succession
from pool.administration.home import PoolHome
from pool.coordination.exporting import export_store
from pool.demo.run import Demo
from pool.demo.scenario import Scenario
from pool.demo.weather import make_members
from rules.calendar import DAY, HOUR, day_end, day_start, days_from
from rules.messages import governance, money, operation
from rules.rulebook.toml import parse_rulebook

HERE = Path(__file__).parent
PASSPHRASE = "kept for ever"
DAY_ONE = date(2025, 10, 25)


def keep(version):
    rulebook = parse_rulebook((HERE / f"rulebook-{version}.toml").read_text())
    members = make_members(3, DAY_ONE - 35 * DAY, DAY_ONE + 3 * DAY, rulebook.timezone, 1)
    scenario = Scenario(members, rulebook, list(days_from(DAY_ONE, DAY_ONE + 3 * DAY)), "made up", 1)
    with tempfile.TemporaryDirectory() as scratch:
        old, new = PoolHome(Path(scratch, "founder")), PoolHome(Path(scratch, "successor"))
        with Demo.open(scenario, old.folder) as demo:
            _live_through(demo, rulebook.timezone)
            bundle, log_key, consent = (
                open_bundle(demo.export()),
                read_log_key(old.log_key_file),
                Path(scratch, "consent.json"),
            )
            proposal = succession.nominate(new, bundle, log_key, None, "retirement", None)
            succession.administrator_consent(old, demo.administrator, proposal, consent)
        succession.take_over(new, bundle, [read_settings(consent, SignedConsent)], None, str, demo.clock())
        with new.coordinator(str, demo.clock) as coordinator:
            export_store(coordinator, log_key, Path(scratch, "bundle"), None)
        save_key(Path(scratch, "encrypted.key"), demo.administrator.key, PASSPHRASE)
        kept = {"administrator": new.folder, "member": demo.members[0].agent.home.folder}
        kept |= {name: Path(scratch, name) for name in ("bundle", "encrypted.key")}
        packed = io.BytesIO()
        with tarfile.open(fileobj=packed, mode="w:xz") as archive:
            for name, path in kept.items():
                archive.add(path, name)
    with (HERE / f"pool-{version}.tar.xz").open("xb") as file:
        file.write(packed.getvalue())


def _live_through(demo, zone):
    one, two, three = (member.agent for member in demo.members)
    administer, noon = demo.administrator.send, day_start(DAY_ONE, zone) + 12 * HOUR
    administer(governance.AuditorEnrolment("an auditor", SigningKey.generate().public))
    administer(governance.Revocation("an auditor", "the audit is over"))
    demo.run_until(noon - 4 * HOUR)
    administer(governance.Postponement(DAY_ONE + 2 * DAY, noon + 25 * HOUR, "a late vendor"))
    one.send(operation.Request(noon, 4, "up", 90_000))
    two.send(operation.OwnUse(noon, 2, "up", 500_000))
    two.send(operation.Decline(noon, 4, "up"))
    two.send(operation.LimitCut(noon, 4, None, 1000, "a line is out"))
    demo.run_until(noon + 2 * HOUR)
    three.send(operation.Delivery(noon, 1, "up", three.name, 0))
    last_day = demo.scenario.days[-1]
    one.send(
        governance.TermsChange(
            one.name, last_day, replace(demo.scenario.terms_of(one.name), import_limit_kw=50_000)
        )
    )
    motion = administer(governance.Adoption(last_day, replace(demo.scenario.rulebook, name="Amended pool")))
    for agent in (one, two):
        agent.send(governance.Approval(motion))
    rotate_member_key(two, None)
    # Never carried, so the member stays.
    administer(governance.Departure(three.name, last_day - DAY, "a quarrel"))
    demo.run_until(day_end(DAY_ONE + DAY, zone) + HOUR)
    administer(money.Prices(DAY_ONE, 60, (-1250,) * 24))
    dispute = three.send(money.Dispute(DAY_ONE, "the report was a slip", money.Waiver("non-delivery"))).index
    administer(money.Decision(dispute, True, "so it was"))
    demo.wind_up()
    with demo.coordinator.viewing() as book:
        owed_cents = book.accounts["administrator"].unpaid[DAY_ONE].amount_cents
    administer(money.Payment("administrator", DAY_ONE, True, owed_cents, "transfer 1"))
    demo.witness()


if __name__ == "__main__":
    keep(governance.FORMAT_VERSION)
