"""The quality flags that a control system writes beside its readings.

A flagged reading counts only if its flag is known to be good. A bare number is not: 192 is good and 0 bad in
OPC DA, while in IEC 60870-5 it is the other way round. So `--good` must name such codes.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from participants.readers.cells.numbers import is_number
from participants.readers.cells.units import unit_in
from participants.readers.cells.words import (
    BAD,
    FLAG,
    GOOD,
    QUALITY,
    REMARK,
    RESOURCE_WORDS,
    ROLE_WORDS,
    VALUE,
    meaning,
    plain,
    says,
    words,
)
from participants.readers.errors import InputError, listed, quoted
from participants.readers.formats.grid import is_time
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table
from participants.readers.values.candidates import Candidate

_ANY = "*"
_FILLER = re.compile(r"\b(?:is|opc|ua|da|ih|data|code|detail|non ?specific)\b")
_TRUTHS = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai"), True) | dict.fromkeys(
    ("0", "false", "f", "no", "n", "falsch", "faux"), False
)
# Good as flags, though as names they say something else.
_ALSO_GOOD = ("normal", "actual", "measured")
_NOT_YES_OR_NO = frozenset(("not", "no", "non", "percent", "pct", "count"))
_OPC_GOOD = "192"
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0*")


class Flag(NamedTuple):
    """A column of flags, or the rows of a long table that hold them."""

    cells: Candidate
    name: str
    # By each cell's text: whether it is good, or None if it is not understood.
    verdicts: dict[str, bool | None]

    def fault(self, cell: str) -> str | None:
        if (verdict := self.verdicts[cell]) is None:
            return (
                f"{quoted(self.name)} is {quoted(cell)}, which is not known to be good; "
                f"if it is, give --good {quoted(f'{self.name}={cell}')}"
            )
        return None if verdict else f"{quoted(self.name)} is {quoted(cell)}"


def flag_columns(table: Table, columns: Sequence[int], options: ReadOptions) -> list[Flag]:
    """Known by their names, by words like `Good` in their cells, or from `--good`."""
    outputs = {plain(each) for each in (*options.solar, *options.wind, *options.load)}
    flags = []
    for column in sorted(columns):
        name, cells = table.header[column], set(table.columns[column]) - {""}
        is_output = {plain(name), str(column + 1)} & outputs
        # As in `valid_to`, or a `status` that tells forecasts from actuals.
        is_other = any(is_time(cell) or says(cell, ROLE_WORDS["forecast"]) for cell in table.sample(column))
        if plain(name) in _told(options) or (
            not (is_output or is_other) and (_names_flags(name) or (_are_flags(cells) and not unit_in(name)))
        ):
            flags.append(_flag(table, Candidate(column, name, (), range(len(table.lines))), name, options))
    return flags


def flag_rows(table: Table, candidates: Sequence[Candidate], options: ReadOptions) -> list[Flag]:
    """In a long table, those of a tag like `WIND.Quality`."""
    return [
        _flag(table, each, kind, options)
        for each in candidates
        for kind in each.kinds
        if plain(kind) in _told(options) or _names_flags(kind)
    ]


def check_told(table: Table, flags: Sequence[Flag], options: ReadOptions) -> None:
    for name in sorted(_told(options).keys() - {plain(each.name) for each in flags}):
        raise InputError(
            f"{table.source}: --good names no column in {quoted(name)}; choose from {listed(table.header)}"
        )


def flags_of(
    table: Table, series: Candidate, flags: Sequence[Flag], candidates: Sequence[Candidate]
) -> Iterator[Flag]:
    """Those that judge a series: all but the ones that belong to another, by their name or their place."""
    bare = [each.cells.column for each in flags if not _subject(each.name)]
    valued = sorted({each.column for each in candidates})
    for flag in flags:
        if subject := _subject(flag.name):
            if not _is_about(subject, series, candidates):
                continue
        elif not _stands_with(flag.cells.column, series.column, bare, valued):
            continue
        _refuse_unknown(table, flag)
        yield flag


def _told(options: ReadOptions) -> dict[str, set[str]]:
    told: dict[str, set[str]] = {}
    for each in options.good:
        name, equals, value = each.partition("=")
        if not equals:
            raise InputError(f"--good {quoted(each)} must be COL=VALUE, like quality=192")
        told.setdefault(plain(name), set()).add(_code(value))
    return told


def _code(cell: str) -> str:
    """A spreadsheet or a DataFrame may write 192 as 192.0."""
    text = cell.strip().casefold()
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(text)) else text


def _bare(text: str) -> str:
    return " ".join(_FILLER.sub("", words(text)).split())


def _names_flags(name: str) -> bool:
    """`wind_mw_bad` is a flag. `Bad Essen wind` and `wind_valid_mw` are output."""
    last = "".join(words(name).split()[-1:])
    ends_in_verdict = (says(last, GOOD) or says(last, BAD)) and plain(name).endswith(last)
    return says(name, QUALITY) or says(name, FLAG) or ends_in_verdict


def _are_flags(cells: set[str]) -> bool:
    named = sum(bool(GOOD.fullmatch(_bare(cell)) or BAD.fullmatch(_bare(cell))) for cell in cells)
    return bool(named) and 2 * named >= len(cells) and not any(map(is_number, cells))


def _word_verdict(text: str) -> bool | None:
    """`Good (local override)`, `Good?` and `not valid` are not good."""
    if "?" in text:
        return None
    if any(GOOD.fullmatch(each) or each in _ALSO_GOOD for each in map(_bare, (text, text.lower()))):
        return True
    return False if says(text, BAD) else None


def _flag(table: Table, cells: Candidate, name: str, options: ReadOptions) -> Flag:
    texts = {table.columns[cells.column][row] for row in cells.rows}
    if told := _told(options).get(plain(name)):
        return Flag(cells, name, {text: not told.isdisjoint((_ANY, _code(text))) for text in texts})
    # What `true` says: good under `valid`, bad under `suspect`, and nothing under `quality` or `PercentGood`.
    is_good, is_bad = says(name, GOOD), says(name, BAD)
    is_yes_or_no = _NOT_YES_OR_NO.isdisjoint(words(name).split()) and not any(
        is_number(text) and _code(text) not in _TRUTHS for text in texts
    )
    sense = is_good if is_good != is_bad and is_yes_or_no else None
    verdicts: dict[str, bool | None] = {}
    for text in texts:
        if sense is not None and _code(text) in _TRUTHS:
            verdicts[text] = _TRUTHS[_code(text)] == sense
        elif "opc" in plain(name) and _code(text) == _OPC_GOOD:
            verdicts[text] = True
        else:
            verdicts[text] = _word_verdict(text)
    # A column that marks only what is wrong is empty where all is well.
    marks_faults = sense is False or (sense is None and not says(name, QUALITY))
    if "" in verdicts and marks_faults and not any(verdicts.values()):
        verdicts[""] = True
    return Flag(cells, name, verdicts)


def _subject(name: str) -> str:
    """The words of a flag's name that say what it is about."""
    rest = _bare(name)
    for pattern in (QUALITY, FLAG, GOOD, BAD, VALUE):
        rest = pattern.sub("", rest)
    return " ".join(rest.split())


def _is_about(subject: str, series: Candidate, candidates: Sequence[Candidate]) -> bool:
    def names(each: Candidate) -> bool:
        return set(subject.split()) <= set(words(each.name).split())

    resource, own = meaning(subject, RESOURCE_WORDS), meaning(series.name, RESOURCE_WORDS)
    if names(series) or (own and RESOURCE_WORDS[own].fullmatch(subject)):
        return True
    if resource and own and resource != own:
        return False
    return not any(names(each) and not says(each.name, REMARK) for each in candidates)


def _stands_with(flag: int, series: int, bare: Sequence[int], valued: Sequence[int]) -> bool:
    """In `solar,quality,wind,quality` each has its own. In any other order, every flag judges every series."""
    if not (valued[0] < min(bare) and valued[-1] < max(bare)):
        return True
    first = min(each for each in bare if each > series)
    return flag >= first and not any(first < each < flag for each in valued)


def _refuse_unknown(table: Table, flag: Flag) -> None:
    if all(verdict is None for verdict in flag.verdicts.values()):
        raise InputError(
            f"{table.source}: {quoted(flag.name)} looks like a quality flag, but it is not known which of "
            f"{listed(sorted(flag.verdicts))} is good; give --good {quoted(f'{flag.name}=VALUE')} for each good "
            f"value (192 in OPC DA; 0 in OPC UA and IEC 60870-5), or {quoted(f'{flag.name}={_ANY}')} to ignore it"
        )
