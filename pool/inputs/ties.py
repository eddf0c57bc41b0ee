"""Read a ties file, `from,to,mw`, and put its ties into a rulebook.

A pair given once holds both ways; given in both orders, each row holds its own way. A row to `pool` is that
member's export limit, and a row from `pool` its import limit.
"""

from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from unicodedata import normalize

from msgspec.structs import replace

from participants.errors import UsageError
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table
from pool.inputs.tie_table import limits_kw, read_tie_table
from rules.limits import Limits
from rules.names import POOL
from rules.network.graph import Border, islands, network_of
from rules.record import Record
from rules.rulebook.model import MAX_TIES, Rulebook, Tie
from rules.rulebook.ties import misfits


class TiesFile(Record, frozen=True):
    source: str = ""
    ties: tuple[Tie, ...] = ()
    # Of the members that have any.
    limits: dict[str, Limits] = {}
    notices: tuple[str, ...] = ()


NO_TIES = TiesFile()


def read_ties(path: Path, members: Collection[str], options: ReadOptions) -> TiesFile:
    table = read_tie_table(path, options)
    faults = Faults(table.source)
    given_kw = _by_border_kw(table, members, options, faults)
    faults.raise_if_any()
    ties = tuple(_ties(given_kw))
    if len(ties) > MAX_TIES:
        raise InputError(f"{table.source} has {len(ties):,} ties, over the limit of {MAX_TIES:,}")
    if unreached := misfits(ties, members):
        raise InputError(f"{table.source}: {'. Also, '.join(unreached)}")
    limits = {
        name: Limits(given_kw.get((POOL, name)), given_kw.get((name, POOL)))
        for name in sorted(members)
        if (POOL, name) in given_kw or (name, POOL) in given_kw
    }
    notices = list(table.notices)
    if ties and len(parts := islands(network_of(ties, members))) > 1:
        notices.append(f"the ties part the members into {len(parts)} groups, and each pools by itself")
    return TiesFile(table.source, ties, limits, tuple(f"{table.source}: {each}" for each in notices))


def with_ties(rulebook: Rulebook, name: str, file: TiesFile, members: Collection[str]) -> Rulebook:
    """The file's ties replace the rulebook's. If it has none, the rulebook's own must fit the members."""
    if not file.ties:
        if faults := misfits(rulebook.ties or (), members):
            raise InputError(f"the rulebook {name}: {'. Also, '.join(faults)}")
        return rulebook
    if rulebook.version == 1:
        raise UsageError(
            f"{file.source} lists ties between members, but the rulebook {name} is of version 1, which knows "
            f"only import and export limits; begin it with `version = 2`, or keep only the rows to and from {POOL}"
        )
    return replace(rulebook, ties=file.ties)


def _by_border_kw(
    table: Table, members: Collection[str], options: ReadOptions, faults: Faults
) -> dict[Border, int]:
    onward_kw = limits_kw(table, 2, options, faults)
    back_kw = limits_kw(table, 3, options, faults, may_be_empty=True) if len(table.columns) > 3 else {}
    given_kw: dict[Border, int] = {}
    lines: dict[Border, int] = {}
    names = _Names(members, table.code_page, faults)
    for row, line in enumerate(table.lines):
        one, other = (names.find(cells[row], line) for cells in table.columns[:2])
        if not (one and other):
            continue
        if one == other:
            faults.add(line, f"it leads from {one} to itself; name another member, or {POOL}")
            continue
        stated = [((one, other), onward_kw.get(row, 0))]
        stated += [((other, one), back_kw[row])] if row in back_kw else []
        for border, power_kw in stated:
            given_kw[border] = power_kw
            if lines.setdefault(border, line) != line:
                faults.add(
                    line,
                    f"{border[0]} to {border[1]} is given twice, first in row {lines[border]}; "
                    "keep one row, and sum parallel lines",
                )
                break
    return given_kw


def _ties(given_kw: Mapping[Border, int]) -> Iterator[Tie]:
    """In name order, so that the order of the rows changes nothing."""
    for one, other in sorted({(min(border), max(border)) for border in given_kw if POOL not in border}):
        there_kw, back_kw = (
            given_kw[border if border in given_kw else (border[1], border[0])]
            for border in ((one, other), (other, one))
        )
        reverse_mw = None if back_kw == there_kw else Decimal(back_kw) / 1000
        yield Tie((one, other), Decimal(there_kw) / 1000, reverse_mw)


class _Names:
    """Spreadsheets capitalise what is typed, so case counts only where it tells two members apart."""

    def __init__(self, members: Collection[str], code_page: str | None, faults: Faults) -> None:
        self._members, self._code_page, self._faults = members, code_page, faults
        self._by_folded: dict[str, list[str]] = {}
        for name in (*members, POOL):
            self._by_folded.setdefault(_folded(name), []).append(name)

    def find(self, cell: str, line: int) -> str | None:
        alike = [cell] if cell in self._members else self._by_folded.get(_folded(cell), [])
        if len(alike) == 1:
            return alike[0]
        if close := get_close_matches(_folded(cell), self._by_folded, n=1):
            remedy = f"did you mean {' or '.join(self._by_folded[close[0]])}?"
        elif self._code_page and not cell.isascii():
            remedy = f"the file was read as {self._code_page}, so save it as UTF-8"
        else:
            remedy = f"the members are {listed(sorted(self._members))}"
        self._faults.add(line, f"{quoted(cell)} is not a member; {remedy}")
        return None


def _folded(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split())
