"""Consent to a successor. It is signed away from the log, which nobody may be keeping any more."""

from typing import Literal

import msgspec

from ledger import envelope
from ledger.envelope import Envelope, Signature
from ledger.keys import SigningKey
from rules.book import fold
from rules.book.state import Book
from rules.errors import RefusalError
from rules.messages.governance import Nomination, Succession
from rules.record import Name

CONSENT_TYPE = "application/vnd.reservepool.consent.v1+json"


class Proposal(msgspec.Struct, frozen=True):
    """The file that a successor hands round. As compact JSON it is what a consent signs."""

    format: Literal[1]
    pool: str
    nomination: Nomination


class SignedConsent(msgspec.Struct, frozen=True):
    format: Literal[1]
    party: Name
    signature: bytes


def consent_to(proposal: Proposal, party: str, key: SigningKey) -> SignedConsent:
    return SignedConsent(
        1, party, envelope.sign(CONSENT_TYPE, msgspec.json.encode(proposal), key).signatures[0].sig
    )


def require_consents(book: Book, succession: Succession) -> None:
    payload = msgspec.json.encode(Proposal(1, book.pool, succession.nomination))
    for party, signature in succession.consents.items():
        signed = Envelope(payload, CONSENT_TYPE, (Signature(sig=signature),))
        if not envelope.is_signed_by(signed, fold.own_key(book, book.pool, party)):
            raise RefusalError(
                "bad-signature", f"the consent of {party} is not to this nomination, or not by its key"
            )
