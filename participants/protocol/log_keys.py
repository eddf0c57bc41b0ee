"""The keys that a log has had. Everyone pins the founding one; the log itself vouches for the rest."""

from collections.abc import Callable
from typing import TypeVar
from urllib.parse import quote

import msgspec

from ledger.errors import VerificationError
from ledger.note import VerifierKey

T = TypeVar("T")


class LogKeys(msgspec.Struct, frozen=True):
    # By the first entry that each may sign.
    by_index: dict[int, VerifierKey]

    @property
    def founding(self) -> VerifierKey:
        return self.by_index[0]

    @property
    def current(self) -> VerifierKey:
        return self.by_index[max(self.by_index)]

    def at(self, index: int) -> VerifierKey:
        return self.by_index[max(since for since in self.by_index if since <= index)]

    def under_any(self, verify: Callable[[VerifierKey], T]) -> T:
        """For promises: whichever coordinator made one, the pool is held to it."""
        for since in sorted(self.by_index, reverse=True)[:-1]:
            try:
                return verify(self.by_index[since])
            except VerificationError:
                continue
        return verify(self.founding)


def witness_name(pool: str, member: str) -> str:
    """What a member's key is called in a cosignature, where a name has no spaces."""
    return f"{pool}/{quote(member, safe='')}"
