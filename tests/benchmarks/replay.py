"""A full replay, beside the least that any replay must do, and beside Beancount on the same postings."""

import base64
import csv
import json
import sys
import tempfile
from itertools import groupby
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from ledger.keys import fingerprint
from tests.benchmarks.ledgers import coordinator_of
from tests.benchmarks.running import COMMAND, run, timed


def measure(folder):
    with coordinator_of(folder) as coordinator, coordinator.viewing() as book:
        keys = {
            fingerprint(each.key): Ed25519PublicKey.from_public_bytes(each.key)
            for each in book.parties.values()
        }
        entries = book.size
    bundle = folder / "bundle"
    floor_s = timed(lambda: _floor(bundle, keys))
    replay_s, peak_mb = run([COMMAND, "audit", "replay", bundle])
    yield "entries", entries, ""
    yield "floor", floor_s, "s"
    yield "replay", replay_s, "s"
    yield "replay over floor", replay_s / floor_s, "times"
    yield "replay, an entry", replay_s / entries * 1e6, "µs"
    yield "replay, peak memory", peak_mb, "MB"


def measure_beancount(folder):
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        journal = Path(scratch, "pool.beancount")
        run([COMMAND, "audit", "replay", folder / "bundle", "--out", scratch])
        yield "postings", _write_journal(Path(scratch, "postings.csv"), journal), ""
        check_s, peak_mb = run([Path(sys.executable).with_name("bean-check"), "--no-cache", journal])
    yield "bean-check", check_s, "s"
    yield "bean-check, peak memory", peak_mb, "MB"


def _floor(bundle, keys):
    """One JSON parse and one signature check for each entry. The payload is not even parsed."""
    with (bundle / "entries.jsonl").open("rb") as file:
        for line in file:
            if signed := json.loads(line).get("envelope"):
                kind, payload = signed["payloadType"].encode(), base64.b64decode(signed["payload"])
                (signature,) = signed["signatures"]
                data = b"DSSEv1 %d %b %d %b" % (len(kind), kind, len(payload), payload)
                keys[signature["keyid"]].verify(base64.b64decode(signature["sig"]), data)


def _write_journal(postings, journal):
    count = 0
    with postings.open() as source, journal.open("w") as target:
        target.write('plugin "beancount.plugins.auto_accounts"\n')
        for (_, item, time), rows in groupby(
            csv.DictReader(source), lambda row: (row["index"], row["item"], row["time"])
        ):
            target.write(f'{time[:10]} * "{item}"\n')
            for row in rows:
                target.write(f"  Assets:M-{row['account']}  {row['amount']} USD\n")
                count += 1
    return count
