"""Which columns hold the quality flags of a series, and which flags are good.

A bare number is not known to be: 192 is good and 0 bad in OPC DA, while in IEC 60870-5 it is the other way round.
So `--good` must name such codes.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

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
    matching,
    meaning,
    pairs,
    plain,
    says,
    words,
)
from participants.readers.errors import InputError, listed, quoted
from participants.readers.formats.grid import is_time
from participants.readers.guessing.candidates import Candidate
from participants.readers.guessing.dropouts import marks_of_dropouts
from participants.readers.layout import ANY_FLAG, Part, Quality
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table
from participants.readers.values.columns import flag_code

_FILLER = re.compile(r"\b(?:is|opc|ua|da|ih|data|code|detail|non ?specific)\b")
_TRUTHS = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai"), True) | dict.fromkeys(
    ("0", "false", "f", "no", "n", "falsch", "faux"), False
)
# Good as flags, though as names they say something else.
_ALSO_GOOD = ("normal", "actual", "measured")
_NOT_YES_OR_NO = frozenset(("not", "no", "non", "percent", "pct", "count"))
_OPC_GOOD = "192"
_STATUS = re.compile(r"\b(?:status|estado)\b")
_MEASURE = re.compile(r"\b(?:percent|error|curtail\w*)\b")
_PLANT_STATE = re.compile(r"\b(?:fault|fail\w*|error)\b")
# A plant or a tie that is stopped or held back still has a real value.
_OPERATING = re.compile(
    r"(?:run|stop|curtail|derat|idl|wait|paus|sleep|produc|generat|operat)\w*|stand ?by|maintenance|service|night"
    r"|(?:\w+ )?outage"
)
# For a file that happens to have no bad flag.
_USUALLY_BAD = ("Bad", "Invalid", "Questionable", "Suspect", "Uncertain")
_USUALLY_GOOD = {None: ("Good", "OK"), True: ("1", "true", "yes"), False: ("0", "false", "no")}
_MOST_LISTED = 20


class Flag(NamedTuple):
    """A column of flags, or the rows of a long table that hold them."""

    cells: Candidate
    name: str
    # By each cell's text: whether it is good, or None if it is not understood.
    verdicts: dict[str, bool | None]
    # For a file that happens to have no good flag, since its layout must still know one.
    usually_good: tuple[str, ...] = ()


def flag_columns(table: Table, columns: Sequence[int], options: ReadOptions, *, is_live: bool) -> list[Flag]:
    """Known by their names, by words like `Good` in their cells, or from `--good`."""
    outputs = {plain(each) for each in (*options.solar, *options.wind, *options.load, options.price or "")}
    flags = []
    for column in sorted(columns):
        name, sample = table.header[column], table.sample(column)
        is_output = {plain(name), str(column + 1)} & outputs
        # As in `valid_to`, or a `status` that tells forecasts from actuals.
        is_other = any(is_time(cell) or says(cell, ROLE_WORDS["forecast"]) for cell in set(sample))
        # Beside forecasts, an `error` is by how much they missed.
        if words(name).endswith("error") and all(map(is_number, sample)):
            is_other = is_other or any(says(each, ROLE_WORDS["forecast"]) for each in table.header)
        if sample and not is_live and says(sample[0], ROLE_WORDS["actual"]):
            is_other = is_other or len(set(table.columns[column])) == 1
        may_hold = not (any(map(is_number, sample)) or unit_in(name) or meaning(name, RESOURCE_WORDS))
        if plain(name) in told_flags(options) or (
            not (is_output or is_other or name in table.outer)
            and (_names_flags(name) or (may_hold and _are_flags(set(table.columns[column]) - {""})))
        ):
            flags.append(_flag(table, Candidate(column, name, (), range(len(table.lines))), name, options))
    return flags


def flag_rows(table: Table, candidates: Sequence[Candidate], options: ReadOptions) -> list[Flag]:
    """In a long table, those of a tag like `WIND.Quality`."""
    return [
        _flag(table, each, kind, options)
        for each in candidates
        for kind in each.kinds
        if plain(kind) in told_flags(options) or _names_flags(kind)
    ]


def check_told(table: Table, flags: Sequence[Flag], options: ReadOptions) -> None:
    for name in sorted(told_flags(options).keys() - {plain(each.name) for each in flags}):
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
        yield flag


def with_whole_names(table: Table, options: ReadOptions) -> ReadOptions:
    """`--good` may give a part of a column's name, as other options do."""
    good = []
    for name, value in pairs(options.good, "--good", "quality=192"):
        found = [table.header[at] for at in matching(name, table.header)]
        good.append(f"{found[0] if len(found) == 1 and '=' not in found[0] else name}={value}")
    return replace(options, good=tuple(good))


def told_flags(options: ReadOptions) -> dict[str, tuple[str, ...]]:
    """The good flags by the plain name of their column."""
    told: dict[str, tuple[str, ...]] = {}
    for name, value in pairs(options.good, "--good", "quality=192"):
        told[plain(name)] = (*told.get(plain(name), ()), value)
    return told


def unheeded_flags(table: Table, parts: Sequence[Part]) -> Iterator[str]:
    """Notices of bad flags that a profile lets pass, since its first file had none such."""
    known = {each.column: each for part in parts for each in part.quality}
    taken = {name for part in parts for name in (part.column, *part.rows)}
    places = [at for at in range(len(table.header)) if table.name_of(at) not in taken]
    for flag in flag_columns(table, places, ReadOptions(), is_live=False):
        quality = known.get(table.name_of(flag.cells.column))
        if quality and not (ANY_FLAG in quality.good and quality.bad):
            continue
        heeded = set(map(flag_code, quality.bad if quality else ()))
        bad = sorted(
            text
            for text, verdict in flag.verdicts.items()
            if verdict is False and flag_code(text) not in heeded
        )
        if bad:
            yield (
                f"the profile does not heed {listed(bad)} under {quoted(flag.name)}; "
                f"if those rows are bad, give --good {quoted(f'{flag.name}=VALUE')} for each good value"
            )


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
    if told := told_flags(options).get(plain(name)):
        return Flag(cells, name, dict.fromkeys(told, True))
    # What `true` says: good under `valid`, bad under `suspect`, and nothing under `quality` or `PercentGood`.
    is_good, is_bad = says(name, GOOD), says(name, BAD)
    is_yes_or_no = _NOT_YES_OR_NO.isdisjoint(words(name).split()) and not any(
        is_number(text) and flag_code(text) not in _TRUTHS for text in texts
    )
    sense = is_good if is_good != is_bad and is_yes_or_no else None
    verdicts: dict[str, bool | None] = {}
    for text in texts:
        if sense is not None and flag_code(text) in _TRUTHS:
            verdicts[text] = _TRUTHS[flag_code(text)] == sense
        elif is_good and "percent" in words(name) and flag_code(text) == "0":
            verdicts[text] = False
        elif "opc" in plain(name) and flag_code(text) == _OPC_GOOD:
            verdicts[text] = True
        else:
            verdicts[text] = _word_verdict(text)
    # A column that marks only what is wrong is empty where all is well.
    marks_faults = sense is False or (sense is None and not says(name, QUALITY))
    if "" in verdicts and marks_faults and not any(verdicts.values()):
        verdicts[""] = True
    return Flag(cells, name, verdicts, _USUALLY_GOOD[sense])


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


def quality_of(
    table: Table, flag: Flag, series: Candidate | None = None, *, is_live: bool
) -> tuple[Quality | None, list[str]]:
    """Live readings need a flag that is known to be good. Meter files also have words like `Final` or `Estimated`.

    `series` is the one that is judged, if its zeros are unusual enough to show what an unknown flag means.
    """
    good, bad, unknown = (
        tuple(sorted(text for text, verdict in flag.verdicts.items() if verdict is each))
        for each in (True, False, None)
    )
    column, rows = table.name_of(flag.cells.column), flag.cells.rows_named(table)
    has_codes = any(is_number(text) or flag_code(text) in _TRUTHS for text in unknown)
    are_codes_flags = has_codes and _are_codes_of_quality(flag.name, unknown)
    if has_codes and not (is_live or are_codes_flags or good or bad):
        return None, [f"{quoted(flag.name)} is not taken for a quality flag; --good says otherwise"]
    if any(good) and not is_live:
        states = tuple(text for text in unknown if _OPERATING.fullmatch(words(text)))
        good, unknown = (*good, *states), tuple(text for text in unknown if text not in states)
    is_unsettled = not (good or bad) and (is_live or (are_codes_flags and len(unknown) > 1))
    if is_unsettled or (
        series and not (is_live or any(good)) and _marks_dropouts(table, flag, series, unknown)
    ):
        raise InputError(
            f"{table.source}: {quoted(flag.name)} looks like a quality flag, but it is not known which of "
            f"{listed((*good, *unknown))} is good; give --good {quoted(f'{flag.name}=VALUE')} for each good value "
            f"(192 in OPC DA; 0 in OPC UA and IEC 60870-5), or --good {quoted(f'{flag.name}={ANY_FLAG}')} to ignore it"
        )
    if is_live or not unknown or any(good):
        return Quality(column, good or flag.usually_good, bad[:_MOST_LISTED], rows), []
    if says(flag.name, _STATUS):
        # Beside `Running` and `Stopped`, `Fault` is a state of the plant, and its output of zero is real.
        states = tuple(text for text in bad if _PLANT_STATE.fullmatch(words(text)))
        unknown, bad = (*unknown, *states), tuple(text for text in bad if text not in states)
    bad = (*bad, *(each for each in _USUALLY_BAD if each not in bad and not are_codes_flags))
    notice = f"rows with {listed(unknown)} under {quoted(flag.name)} are read; --good says otherwise"
    return Quality(column, (*good, *unknown) if are_codes_flags else (ANY_FLAG,), bad, rows), [notice] * any(
        unknown
    )


def _marks_dropouts(table: Table, flag: Flag, series: Candidate, unknown: Sequence[str]) -> bool:
    """A `status` may be that of a plant at rest, and a `holiday flag` is about something else."""
    if flag.cells.kinds or says(flag.name, _STATUS) or _subject(flag.name):
        return False
    found = marks_of_dropouts(table.columns[series.column], table.columns[flag.cells.column], series.rows)
    return any(each in unknown for each in found if each)


def _are_codes_of_quality(name: str, codes: Sequence[str]) -> bool:
    """A `status` may count a turbine's modes, a `holiday flag` is about something else, and 98.5 is a measure."""
    if _OPC_GOOD in codes:
        return True
    is_whole = all(flag_code(each).lstrip("-").isdigit() for each in codes if is_number(each))
    is_about_values = (
        says(name, QUALITY) or not _subject(name) or bool(meaning(_subject(name), RESOURCE_WORDS))
    )
    return is_whole and is_about_values and not (says(name, _STATUS) or says(name, _MEASURE))
