"""Whose agents are ready for a version of the rules. One that is not cannot even read the motion to adopt it."""

from collections.abc import Mapping
from datetime import date

from rules.book.state import Book


def not_upgraded(
    book: Book, agent_versions: Mapping[str, int], version: int, today: date
) -> dict[str, int | None]:
    """By member and auditor: the version that its agent knows, or None if it has not been heard from."""
    return {
        name: agent_versions.get(name)
        for name in sorted(book.parties)
        if _reads_the_log(book, name, today) and agent_versions.get(name, 1) < version
    }


def laggards_text(laggards: Mapping[str, int | None]) -> str:
    return ", ".join(
        f"{name} ({f'its agent knows version {version}' if version else 'not heard from'})"
        for name, version in laggards.items()
    )


def _reads_the_log(book: Book, name: str, today: date) -> bool:
    """A member that has left does so until its last statement is paid."""
    party = book.parties[name]
    if party.revoked or party.role != "member":
        return not party.revoked and party.role == "auditor"
    last_day, account = book.members[name].last_day, book.accounts[name]
    return last_day is None or today <= last_day or account.final_until < last_day or bool(account.unpaid)
