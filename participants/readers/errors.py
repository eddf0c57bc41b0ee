"""Why an input cannot be read: the file, the row, the value and the remedy."""

from collections.abc import Iterable

MAX_FAULTS_SHOWN = 10
MAX_NAMES_SHOWN = 8
MAX_QUOTED_CHARACTERS = 70


class InputError(Exception):
    """Input that cannot be read right. The message has one line for each fault."""


def quoted(text: str) -> str:
    """A user's text, cut short and safe to print on a terminal."""
    return repr(text if len(text) <= MAX_QUOTED_CHARACTERS else text[:MAX_QUOTED_CHARACTERS] + "…")


def listed(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    hidden = len(distinct) - MAX_NAMES_SHOWN
    return ", ".join(map(quoted, distinct[:MAX_NAMES_SHOWN])) + (
        f" and {hidden:,} more" if hidden > 0 else ""
    )


class Faults:
    """Collects the faults of one file, so that they can all be mended at once."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._shown: list[tuple[int, str]] = []
        self._count = 0

    def add(self, line: int, fault: str) -> None:
        self._count += 1
        if self._count <= MAX_FAULTS_SHOWN:
            self._shown.append((line, fault))

    def raise_if_any(self) -> None:
        if not self._count:
            return
        report = [f"{self._source}, row {line}: {fault}" for line, fault in sorted(self._shown)]
        if hidden := self._count - len(self._shown):
            report.append(f"{self._source}: and {hidden:,} more")
        raise InputError("\n".join(report))
