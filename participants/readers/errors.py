"""Why an input cannot be read: the file, the row, the value and the remedy."""

from collections.abc import Iterable

MAX_FAULTS_SHOWN = 10
MAX_NAMES_SHOWN = 8
MAX_QUOTED_CHARACTERS = 70


class InputError(Exception):
    """Input that cannot be read right. The message has one line for each fault."""


class RowsError(InputError):
    """The faults are in these lines alone."""

    def __init__(self, text: str, lines: list[int]) -> None:
        super().__init__(text)
        self.lines = lines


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
        self._lines: list[int] = []

    def add(self, line: int, fault: str) -> None:
        self._lines.append(line)
        if len(self._lines) <= MAX_FAULTS_SHOWN:
            self._shown.append((line, fault))

    def report(self) -> list[str]:
        report = [f"{self._source}, row {line}: {fault}" for line, fault in sorted(self._shown)]
        if hidden := len(self._lines) - len(self._shown):
            report.append(f"{self._source}: and {hidden:,} more")
        return report

    def raise_if_any(self) -> None:
        if self._lines:
            raise RowsError("\n".join(self.report()), self._lines)
