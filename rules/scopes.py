"""What a member may let a delegate do. Every scope includes `view`: reading all that the member can read."""

from collections.abc import Collection, Sequence
from typing import Literal

from rules.errors import RefusalError

Scope = Literal["view", "schedule", "desk", "settle"]
SCOPES: tuple[Scope, ...] = ("view", "schedule", "desk", "settle")
DelegateState = Literal["active", "expired", "suspended", "revoked"]
# It stands for a member's delegates together. No name has this sign.
ALL_DELEGATES = "*"

# Every kind that a member may send, and the scope that it needs. None keeps it to the member's own key.
SCOPE_OF_KIND: dict[str, Scope | None] = {
    **dict.fromkeys(("forecast", "actuals", "history"), "schedule"),
    **dict.fromkeys(("telemetry", "request", "own-use", "decline", "delivery"), "desk"),
    **dict.fromkeys(("limit-cut", "tie-cut"), "desk"),
    **dict.fromkeys(("dispute", "payment"), "settle"),
    **dict.fromkeys(("approval", "objection", "withdrawal", "roll-call", "terms", "departure"), None),
    # It names the account to which the member is paid.
    "details": None,
    **dict.fromkeys(("key-change", "revocation", "delegation", "delegate-revocation"), None),
}

# These run the member's day on what the log says, so they are enough to make it final. Each further home that
# cosigns is one more to which a dishonest coordinator could show another log.
WITNESSING_SCOPES: frozenset[Scope] = frozenset(("schedule", "desk"))


def holder_text(party: str, delegate: str) -> str:
    """Whose daily limit it is."""
    if delegate == ALL_DELEGATES:
        return f"{party}'s group of delegates"
    return f"{party}'s delegate {delegate}" if delegate else party


def scopes_text(scopes: Sequence[Scope]) -> str:
    *others, last = scopes
    return f"the scopes {', '.join(others)} and {last}" if others else f"the scope {last}"


def may_witness(scopes: Collection[Scope]) -> bool:
    return not WITNESSING_SCOPES.isdisjoint(scopes)


def require_scope(kind: str, member: str, delegate: str, scopes: Sequence[Scope]) -> None:
    needed = SCOPE_OF_KIND.get(kind)
    if needed is None:
        raise RefusalError(
            "out-of-scope",
            f"only {member}'s own key may send the kind {kind}, and {delegate} is a delegate. "
            "Voting, terms, bank details, leaving and keys cannot be delegated",
        )
    if needed not in scopes:
        raise RefusalError(
            "out-of-scope",
            f"the kind {kind} needs the scope {needed}, but {member} has given {delegate} only "
            f"{scopes_text(scopes)}; it can add that with `reservepool member delegate`",
        )
