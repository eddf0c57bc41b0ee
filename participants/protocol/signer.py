"""Who signs in a home: the party's own key, or a delegate within its scopes."""

from datetime import datetime

from msgspec import Struct

from participants.protocol.replies import Status
from rules.messages.message import signer_text
from rules.scopes import SCOPES, Scope, may_witness, require_scope


class Signer(Struct, frozen=True):
    """As the pool last stated it."""

    party: str
    # None is the party's own key, which has every scope.
    delegate: str | None = None
    scopes: tuple[Scope, ...] = SCOPES
    expires: datetime | None = None

    def __str__(self) -> str:
        return signer_text(self.party, self.delegate)

    @property
    def cosigns(self) -> bool:
        return may_witness(self.scopes)

    def may(self, scope: Scope) -> bool:
        return scope == "view" or scope in self.scopes

    def require(self, kind: str) -> None:
        if self.delegate:
            require_scope(kind, self.party, self.delegate, self.scopes)


def delegate_in(status: Status, party: str, key: bytes) -> Signer | None:
    found = (
        Signer(party, each.name, each.scopes, each.expires) for each in status.delegates if each.key == key
    )
    return next(found, None)
