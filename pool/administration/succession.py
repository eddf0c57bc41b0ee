"""A successor carries on the same log: it is nominated for one exact log, gathers consents, and takes over."""

import secrets
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

from ledger import entry, files, keys
from ledger.bundle import Bundle
from ledger.keys import SigningKey
from ledger.note import VerifierKey
from ledger.store import sqlite_url
from participants.agent.home import Home, read_log_key, read_settings, write_settings
from participants.agent.verifying import own_promises
from participants.auditor.audit import Audit
from participants.auditor.promises import Promise
from participants.auditor.replay import Replay
from participants.errors import UntrustworthyError, UsageError
from participants.protocol.consents import Proposal, SignedConsent, consent_to
from participants.protocol.messages import sign_message
from pool.administration.administrator import Administrator
from pool.administration.home import PoolHome, Settings
from pool.administration.restoring import extend, open_or_create, require_clean
from pool.coordination.labels import labels_for
from rules.book.delegates import sending_delegates
from rules.book.parties import check_nomination
from rules.errors import RefusalError
from rules.messages.governance import Nomination, Succession
from rules.messages.message import ADMINISTRATOR, Message


def nominate(
    home: PoolHome,
    bundle: Bundle,
    log_key: VerifierKey,
    member: str | None,
    reason: str,
    passphrase: str | None,
) -> Proposal:
    """Make the successor's keys, or keep those of an earlier nomination from this home."""
    if home.settings_file.exists():
        raise UsageError(f"{home.folder} already holds a pool; name another folder with --home")
    audited = require_clean(bundle, log_key)
    home.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    public = []
    for path in (home.administrator_key_file, home.coordinator_key_file):
        if not path.exists():
            keys.save_key(path, SigningKey.generate(), passphrase)
        public.append(keys.load_key(path, lambda: passphrase or "").public)
    nomination = Nomination(audited.entries, audited.root, public[0], public[1], member, reason)
    check_nomination(audited.book, nomination)
    proposal = Proposal(1, log_key.name, nomination)
    files.write_atomically(home.log_key_file, f"{log_key.encode()}\n".encode())
    write_settings(home.proposal_file, proposal)
    return proposal


def member_consent(
    home: Home,
    key: SigningKey,
    proposal: Proposal,
    bundle: Bundle,
    *,
    accept_loss: bool,
    delegated: Sequence[Promise] = (),
) -> tuple[SignedConsent, list[str]]:
    """Given only to a clean log that has all that this member was promised.

    `delegated` is what its delegates hold. Without that, their names come back too.
    """
    home.signer().require("succession")
    promises = () if accept_loss else (*own_promises(home), *delegated)
    audited = require_clean(bundle, home.membership().log_keys().founding, promises)
    _require_same_log(proposal, audited.book.pool, audited.entries, audited.root)
    name = home.identity().name
    return consent_to(proposal, name, key), [] if delegated else sending_delegates(audited.book, name)


def administrator_consent(
    home: PoolHome, administrator: Administrator, proposal: Proposal, out: Path
) -> None:
    """From then on this home writes nothing, or there would be two logs."""
    with administrator.coordinator.viewing() as book, administrator.coordinator.store.reading() as reader:
        _require_same_log(proposal, book.pool, book.size, reader.root(book.size))
    write_settings(home.handed_over_file, proposal)
    write_settings(out, consent_to(proposal, ADMINISTRATOR, administrator.key))


def take_over(
    home: PoolHome,
    bundle: Bundle,
    consents: Sequence[SignedConsent],
    database: str | None,
    passphrase: Callable[[], str],
    now: datetime,
) -> tuple[int, Succession]:
    """The succession's index, and the succession."""
    if home.settings_file.exists() or not home.proposal_file.exists():
        raise UsageError(
            f"{home.folder} holds no open nomination; run `reservepool admin nominate` there first"
        )
    proposal, audited = (
        read_settings(home.proposal_file, Proposal),
        require_clean(bundle, read_log_key(home.log_key_file)),
    )
    _require_same_log(proposal, audited.book.pool, audited.entries, audited.root)
    succession = Succession(
        proposal.nomination, {each.party: each.signature for each in consents}, audited.sealed > 0
    )
    time = max(now, *(each.time for each in audited.witnessed.values()), audited.book.time or now)
    message = Message(proposal.pool, ADMINISTRATOR, secrets.token_hex(16), time, succession)
    first = entry.Entry(
        audited.entries, time, sign_message(message, keys.load_key(home.administrator_key_file, passphrase))
    )
    _require_admitted(audited, first)
    with open_or_create(database or sqlite_url(home.sqlite_file)) as store, store.writing() as writer:
        extend(writer, bundle, audited)
        writer.append(entry.encode(first), labels_for(message, audited.book.zone))
    write_settings(home.settings_file, Settings(1, database), private=True)
    return first.index, succession


def _require_admitted(audited: Audit, first: entry.Entry) -> None:
    replay = Replay(audited.book, root=lambda: audited.root)
    replay.feed(first)
    for finding in replay.findings:
        raise RefusalError(finding.code, finding.detail.partition(": ")[2])


def _require_same_log(proposal: Proposal, pool: str, size: int, root: bytes) -> None:
    if (proposal.pool, proposal.nomination.size, proposal.nomination.root) != (pool, size, root):
        raise UntrustworthyError(
            f"the nomination is for another log than this one of {size} entries: "
            f"its own has {proposal.nomination.size}. "
            "Stop the daemon, export again, and nominate from that bundle"
        )
