"""Which of a table's series is the capacity of which tie, and which way.

A series is taken only if every word of its name is understood, so `birch import schedule` is never a limit.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from msgspec.structs import replace

from participants.readers.cells.words import only_match, words
from participants.readers.errors import InputError, listed, quoted
from participants.readers.guessing.candidates import Candidate, candidates_in, value_columns
from participants.readers.guessing.plan import Plan, with_width
from participants.readers.guessing.quality import check_told, flag_columns, flags_of, quality_of
from participants.readers.guessing.time_layout import ends_of, guess_time, with_spacing
from participants.readers.guessing.time_statements import disagreements
from participants.readers.guessing.units import settle_unit
from participants.readers.layout import Layout, Part
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table
from participants.readers.values.columns import rows_with
from participants.readers.values.decimal_marks import decimal_mark

Way = Literal["import", "export"]
WAYS: tuple[Way, ...] = ("import", "export")

_SYNONYMS = {"imports": "import", "imp": "import", "exports": "export", "exp": "export"}
_PLAIN_WORDS = re.compile(
    r"available|transfer|transmission|capacity|capability|limits?|max(?:imum)?|net|[ant]tc|tie|border|values?|"
    r"quantity|bzn|cta|in|of"
)
# What a column of names says of its cells.
_ENDS = {"from": re.compile(r"\b(?:from|source|por|out)\b"), "to": re.compile(r"\b(?:to|sink|pod|in)\b")}
_NAMES_TIES = re.compile(r"\b(?:neighbou?r|tie|border|path|interface|direction|way)\b")
_ARROWS = {"<-*>|↔|⇄": " both ", "[-=]*>|→": " to ", "<[-=]*|←": " from "}


class Ends(NamedTuple):
    """Whose file it is, and what its owner says of it."""

    member: str
    neighbours: Sequence[str]
    # What else a file may call one of those, such as its code.
    aliases: Mapping[str, str] = {}
    # The one tie to read, and its columns where their names do not say.
    tie: str | None = None
    columns: Mapping[Way, str] = {}


def series_key(way: Way, neighbour: str) -> str:
    return f"{way} {neighbour}"


def guess_tie_plan(table: Table, options: ReadOptions, ends: Ends, file_name: str) -> Plan:
    """Its `unread` has only the series that might have been meant as capacity."""
    guess, names = guess_time(table, options), _Names(ends)
    numeric, textual = value_columns(table, guess.places)
    flags = flag_columns(table, [*numeric, *textual], options, is_live=False)
    check_told(table, flags, options)
    flagging = {each.cells.column for each in flags}
    numeric, textual = ([each for each in kind if each not in flagging] for kind in (numeric, textual))
    named = names.neighbours_in(file_name) if len(ends.neighbours) > 1 else ends.neighbours
    unnamed = ends.tie or (named[0] if len(named) == 1 else None)
    # A limit that is mostly words, like `closed`, is to be refused by its rows and not passed over.
    spoilt = [each for each in textual if _tie_in(names.marked(table.header[each]), names.members, unnamed)]
    naming = [each for each in textual if each not in spoilt and _names_ties(table, each, names)]
    candidates = candidates_in(table, sorted(numeric + spoilt), naming)
    chosen, unread = _choose(table, candidates, names, unnamed)
    parts, notices = list[tuple[Part, str]](), list(guess.notices)
    for key, series in chosen.items():
        unit, unit_column, file_says, text = settle_unit(table, series, options)
        mark = options.decimal or decimal_mark(table, series.column, series.rows)
        judges = [
            quality_of(table, each, is_live=False) for each in flags_of(table, series, flags, candidates)
        ]
        notices += [each for _, said in judges for each in said]
        place = table.name_of(series.column), series.rows_named(table)
        quality = tuple(each for each, _ in judges if each)
        parts.append((Part(key, *place, (), unit, unit_column, file_says, mark, quality=quality), text))
    time = with_spacing(
        table, guess.layout, [rows_with(table, part.rows) for part, _ in parts], is_live=False
    )
    values = tuple(part for part, _ in parts)
    layout = Layout(table=table.layout, time=replace(time, label=time.label or "start"), values=values)
    notices += disagreements(ends_of(table, range(len(table.lines))), layout.time, options)
    return Plan(with_width(table, layout), parts, notices, not time.label, unread)


class _Names:
    """Finds members among words. One is marked by its place in `members`, like `#0` for the file's owner."""

    def __init__(self, ends: Ends) -> None:
        self.ends, self.members = ends, [ends.member, *ends.neighbours]
        places = defaultdict(set)
        for alias, name in (*((each, each) for each in self.members), *ends.aliases.items()):
            for spelt in filter(None, (words(alias), words(alias.lower()))):
                places[spelt].add(self.members.index(name))
        # Two names that differ only in case or signs name neither.
        self._marks = {spelt: f"#{min(each)}" if len(each) == 1 else "#" for spelt, each in places.items()}
        self._pattern = re.compile(rf"\b(?:{'|'.join(sorted(places, key=len, reverse=True)) or '#'})\b")

    def marked(self, text: str) -> list[str]:
        for arrow, word in _ARROWS.items():
            text = re.sub(arrow, word, text)
        found = self._pattern.sub(lambda name: self._marks[name[0]], words(text)).split()
        return [_SYNONYMS.get(each, each) for each in found]

    def neighbours_in(self, text: str) -> list[str]:
        marked = self.marked(text)
        return [name for place, name in enumerate(self.members) if place and f"#{place}" in marked]


def _names_ties(table: Table, column: int, names: _Names) -> bool:
    heading, cells = words(table.header[column]), set(table.sample(column))
    if _NAMES_TIES.search(heading) or heading in _ENDS:
        return True
    # A remark may name a member too, but has other words.
    return any(
        marked and all(word[0] == "#" or word in (*WAYS, *_ENDS) for word in marked)
        for marked in map(names.marked, cells)
    )


def _choose(
    table: Table, candidates: Sequence[Candidate], names: _Names, unnamed: str | None
) -> tuple[dict[str, Candidate], tuple[str, ...]]:
    """By key; and the names of those that sound like capacity, but are not understood."""
    ends, found, unread = names.ends, defaultdict(list), []
    told = {
        way: only_match(wanted, table.header, table.source, f"--{way}-column")
        for way, wanted in ends.columns.items()
    }
    for series in candidates:
        rows, heading = _row_words(table, series, names), names.marked(series.heading)
        if told:
            # The option stands in for the heading, and the rows must agree with it.
            labels = [[*rows, way] for way, column in told.items() if column == series.column]
        else:
            labels = [[*rows, *heading]]
        for label in labels:
            if tie := _tie_in(label, names.members, unnamed):
                found[tie].append(series)
            elif table.sample(series.column) and any(word[0] in "#?" or word in WAYS for word in label):
                unread.append(series.name)
    found_here = {tie: each for tie, each in found.items() if ends.tie in (None, tie[1])}
    if not found_here:
        raise InputError(_nothing_text(table, candidates, ends, unnamed))
    for (way, neighbour), several in found_here.items():
        if len(several) > 1:
            is_one_column = len({each.column for each in several}) == 1
            remedy = "spell its rows alike" if is_one_column else f"choose with --tie and --{way}-column"
            raise InputError(
                f"{table.source}: any of {listed(each.name for each in several)} could be the {way} capacity of "
                f"the tie to {neighbour}; {remedy}, or keep one with --where"
            )
    taken = {each.name for several in found.values() for each in several}
    chosen = {series_key(*tie): several[0] for tie, several in found_here.items()}
    return chosen, tuple(dict.fromkeys(name for name in unread if name not in taken))


def _row_words(table: Table, series: Candidate, names: _Names) -> list[str]:
    found = []
    for column, cell in zip(series.naming, series.kinds, strict=True):
        found += [end for end, says in _ENDS.items() if says.search(words(table.header[column]))]
        # An empty cell names no tie, and must not pass for the only one.
        found += names.marked(cell) or ["?"]
    return found


def _tie_in(label: Sequence[str], members: Sequence[str], unnamed: str | None) -> tuple[Way, str] | None:
    """Import and export are the owner's. None unless the words give one way and one neighbour, and nothing else."""
    label = [word for word in label if not _PLAIN_WORDS.fullmatch(word)]
    places = {f"#{place}": name for place, name in enumerate(members)}
    if not set(label) <= {*places, *WAYS, *_ENDS}:
        return None
    marks = [word for word in label if word in places]
    others: set[str | None] = {places[mark] for mark in marks if mark != "#0"}
    others = others or {unnamed}
    ways: set[Way] = {way for way in WAYS if way in label}
    stated: set[Way] = set()
    for word, following in pairwise([*label, ""]):
        if word in _ENDS and following in places:
            stated.add("import" if (word == "to") == (following == "#0") else "export")
        elif word in _ENDS:
            return None
    # Whose import is `birch ash import`?
    is_doubtful = not stated and "#0" in marks[1:]
    if len(others) > 1 or len(ways | stated) != 1 or is_doubtful or not (neighbour := others.pop()):
        return None
    return (ways | stated).pop(), neighbour


def _nothing_text(table: Table, candidates: Sequence[Candidate], ends: Ends, unnamed: str | None) -> str:
    example, wanted = unnamed or ends.neighbours[0], [ends.tie] if ends.tie else ends.neighbours
    among = listed(each.name for each in candidates) or "its columns"
    remedy = (
        "--import-column or --export-column" if unnamed else "--tie NEIGHBOUR and perhaps --import-column"
    )
    return (
        f"{table.source}: nothing among {among} is plainly the capacity of {ends.member}'s tie to "
        f"{' or '.join(wanted)}, one way; name columns like {quoted(f'{example}_import_mw')} and "
        f"{quoted(f'{ends.member} to {example}')}, or give {remedy}"
    )
