"""Which of a table's series are solar, wind and load: as the user says, or as their names do."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from participants.readers.cells.numbers import is_missing
from participants.readers.cells.units import is_other_measure, unit_in
from participants.readers.cells.words import (
    DAY_AHEAD,
    NOT_OUTPUT,
    NOT_POWER,
    OFFSHORE,
    ONSHORE,
    OTHER_HORIZON,
    RESOURCE_WORDS,
    ROLE_WORDS,
    SPEED,
    TOTAL,
    VALUE,
    WHOLE,
    joins_sources,
    matching,
    meaning,
    meanings,
    only_match,
    plain,
    says,
    words,
)
from participants.readers.errors import InputError, listed, quoted
from participants.readers.guessing.candidates import Candidate, likeliest_values
from participants.readers.guessing.doubts import doubt_about
from participants.readers.options import ReadOptions
from participants.readers.roles import EXTRA_KEY, HELD_BACK, OUTPUT_KEYS, Role
from participants.readers.table.table import Table
from rules.record import RESOURCES, Resource

# The candidates to add up, under keys like `solar`, `wind_forecast` or `wind_p10`.
Choice = dict[str, list[Candidate]]

_EXTRA = re.compile(EXTRA_KEY)
_BESIDE_LOAD = re.compile(r"\b(?:system|gesamt|bzn|cta|mw)\b|\bbzn .*")
_MISSPELLING_SIMILARITY = 0.85
_MOST_TARIFFS = 4


def choose(
    table: Table, candidates: list[Candidate], options: ReadOptions, role: Role | None
) -> tuple[Choice, list[str]]:
    """The series to read, and notices of what was passed over."""
    choice = _as_told(table, candidates, options, role)
    notices = [text for key, parts in choice.items() for each in parts for text in _misgivings(key, each)]
    taken = [each for parts in choice.values() for each in parts]
    told = [resource for resource in RESOURCES if getattr(options, resource)]
    named = _by_name(table, [each for each in candidates if each not in taken], told, is_filled=True)
    doubts = {
        each: f"{quoted(each.name)} {doubt}; "
        f"if it is the output, give --{key.partition('_')[0]} {quoted(_handle(each))}"
        for key, found in named.items()
        for each in found
        if key in OUTPUT_KEYS and (doubt := doubt_about(table, each, candidates, found, options))
    }
    named = {
        key: likeliest_values(sure)
        for key, found in named.items()
        if (sure := [each for each in found if each not in doubts])
    }
    if doubts and not (told or any(key.startswith(("solar", "wind")) for key in named)):
        others = listed(each.name for each in candidates if each not in doubts)
        raise InputError(
            f"{table.source}: no column is plainly power: {next(iter(doubts.values()))}"
            + f", or name one of {others} with that option" * bool(others)
        )
    notices += [f"not taken: {text}" for text in list(doubts.values())[:5]]
    if not told:
        _refuse_misspelt(table, candidates, named)
    needed = _needed(
        named, role or ("forecast" if {"solar_forecast", "wind_forecast"} & named.keys() else "actual")
    )
    for key, found in named.items():
        resource, _, own_role = key.partition("_")
        if (
            key not in needed
            and own_role in ("", *ROLE_WORDS)
            and ((role and (needed or told)) or (told and not own_role))
        ):
            continue
        if parts := _settle(found):
            choice[key] = parts
            continue
        doubt = f"any of {listed(each.name for each in found)} could be {resource}; choose with --{resource}"
        if key in needed and not told and resource != "load":
            raise InputError(f"{table.source}: {doubt}, and repeat it to add columns up")
        notices.append(f"{key} is not read: {doubt}")
    return choice, notices


def empty_series(table: Table, candidates: list[Candidate], choice: Choice) -> Choice:
    """Those that the file has columns for, but no values yet. A later file of its kind may."""
    resources = {key.partition("_")[0] for key in choice if key in OUTPUT_KEYS}
    return {
        key: parts
        for key, found in _by_name(table, candidates, (), is_filled=False).items()
        if key not in choice
        and key not in resources
        and not (key in OUTPUT_KEYS and key.partition("_")[0] in choice)
        and (parts := _settle(found))
    }


def _handle(series: Candidate) -> str:
    """What to call it in an option."""
    return next((kind for kind in series.kinds if meanings(kind, RESOURCE_WORDS)), series.heading)


def _needed(named: Choice, role: Role) -> set[str]:
    """Where `wind` stands beside `wind_forecast`, bare names are the file's actuals, and so is its `solar`."""
    in_role = {f"{resource}_{role}" for resource in RESOURCES} & named.keys()
    bare = named.keys() & set(RESOURCES)
    return in_role if any(f"{resource}_{role}" in named for resource in bare) else in_role | bare


def _misgivings(key: str, chosen: Candidate) -> Iterator[str]:
    if says(chosen.name, NOT_POWER):
        yield f"{quoted(chosen.name)} does not sound like power; check that it is"
    elif (own := meaning(chosen.name, ROLE_WORDS)) and not key.endswith(own):
        yield f"{quoted(chosen.name)} sounds like {own} values, but is read as {key}"


def _key(name: str) -> str:
    return words(name.lower()).replace(" ", "_")


def _as_told(table: Table, candidates: list[Candidate], options: ReadOptions, role: Role | None) -> Choice:
    """What the user names serves the role that is asked for, whatever its header says."""
    choice: Choice = defaultdict(list)
    for resource in RESOURCES:
        parts = [
            each
            for wanted in getattr(options, resource)
            for each in _find(table, candidates, wanted, resource, role)
        ]
        roles = [meaning(each.name, ROLE_WORDS) for each in parts]
        if len(set(parts)) < len(parts) or (role and {"forecast", "actual"} <= set(roles)):
            raise InputError(
                f"{table.source}: {listed(each.name for each in parts)} cannot be added up; "
                f"give --{resource} each part once"
            )
        for each, own in zip(parts, roles, strict=True):
            if each.heading in table.outer and len(each.rows) > 1 and not options.overrule:
                raise InputError(
                    f"{table.source}: {quoted(each.name)} stands once above many times, like a total; "
                    f"give --{resource} another column, or add --overrule"
                )
            is_weather = is_other_measure(each.name) or (says(each.name, SPEED) and not unit_in(each.name))
            if is_weather and not _is_spelt_out(each, getattr(options, resource)):
                raise InputError(
                    f"{table.source}: --{resource} fits {quoted(each.name)}, which is no power; give it one of "
                    f"{listed(other.name for other in candidates if other is not each) or 'the columns of power'}"
                )
            if says(each.name, NOT_OUTPUT):
                raise InputError(
                    f"{table.source}: {quoted(each.name)} is what was held back; give --{resource} the output"
                )
            # Without a role in its name it serves either, so one profile reads forecasts and actuals alike.
            served = (role or own or next(filter(None, roles))) if any(roles) else None
            choice[f"{resource}_{served}" if served else resource].append(each)
    return dict(choice)


def _is_spelt_out(series: Candidate, wanted: Sequence[str]) -> bool:
    """Whether it was asked for by its whole name or its number, and not by a part of its name."""
    names = {plain(each) for each in (series.heading, *series.kinds, str(series.column + 1))}
    return not names.isdisjoint(map(plain, wanted))


def _find(
    table: Table, candidates: list[Candidate], wanted: str, resource: Resource, role: Role | None
) -> list[Candidate]:
    """By the name of a column; in a long table, also by what its rows are called."""
    option = f"--{resource}"
    numeric = {each.column for each in candidates}
    columns = [at for at in matching(wanted, table.header) if at in numeric]
    kinds = list(dict.fromkeys(kind for each in candidates for kind in each.kinds))
    if len(inner := [at for at in columns if table.header[at] not in table.outer]) == 1:
        columns = inner
    if len(columns) == 1:
        found = [each for each in candidates if each.column == columns[0]]
        if len(found) > 1 and any(meanings(kind, RESOURCE_WORDS) for kind in kinds):
            found = [each for each in found if resource_of(" ".join(each.kinds)) == resource]
    elif not columns and not wanted.isdigit() and matching(wanted, kinds):
        _refuse_several_kinds(table, candidates, [kinds[at] for at in matching(wanted, kinds)], option)
        kind = kinds[only_match(wanted, kinds, table.source, option)]
        found = likeliest_values([each for each in candidates if kind in each.kinds])
    elif len(candidates) == 1 and not wanted.isdigit() and matching(wanted, (*table.titles, table.header[0])):
        # A table with times across the top has its name in a title or in the corner.
        found = candidates
    else:
        column = only_match(wanted, table.header, table.source, option)
        raise InputError(
            f"{table.source}: {quoted(table.header[column])} holds no power; give {option} a column of numbers"
        )
    found = [each for each in found if not says(each.name, NOT_POWER)] or found
    found = [each for each in found if table.sample(each.column)] or found
    found = [each for each in found if meaning(each.name, ROLE_WORDS) == (role or "forecast")] or found
    measured = [each for each in found if not role and meaning(each.name, ROLE_WORDS) == "actual"]
    if parts := found and (_settle(found) or (measured and _settle(measured))):
        return parts
    names = listed(each.name for each in found or candidates)
    raise InputError(
        f"{table.source}: {option} {quoted(wanted)} leaves {names}; "
        f"keep one with --where, or name its rows with {option}"
    )


def _refuse_several_kinds(table: Table, candidates: list[Candidate], kinds: list[str], option: str) -> None:
    """A meter's day and night tariffs are one series under two names."""
    rows = (each.rows_named(table) for each in candidates)
    conditions = dict.fromkeys(
        f"{name}={cell}" for each in rows for name, cell in each.items() if cell in kinds
    )
    if 1 < len(conditions) <= _MOST_TARIFFS:
        values = likeliest_values([each for each in candidates if table.sample(each.column)])
        raise InputError(
            f"{table.source}: {option} fits {listed(kinds)}; give more of the name, and repeat it to add them up. "
            f"If they take turns, give {' '.join(f'--where {quoted(each)}' for each in conditions)} "
            f"and {option} one of {listed(each.heading for each in values)}"
        )


def resource_of(name: str) -> Resource | None:
    """None for a name that combines resources, or is about something other than power."""
    resource = meaning(name, RESOURCE_WORDS)
    if resource is None or says(name, NOT_POWER) or joins_sources(name):
        return None
    if resource != "load":
        return resource
    # Many things are a load or a consumption; only the plain one is the system's.
    rest = words(name)
    for pattern in (_BESIDE_LOAD, RESOURCE_WORDS["load"], *ROLE_WORDS.values(), TOTAL, VALUE):
        rest = pattern.sub("", rest)
    return None if rest.strip() else resource


def _by_name(
    table: Table, candidates: list[Candidate], told: Sequence[Resource], *, is_filled: bool
) -> Choice:
    title = " ".join(table.titles)
    by_title = not told and not any(meanings(each.name, RESOURCE_WORDS) for each in candidates)
    named: Choice = defaultdict(list)
    for each in candidates:
        resource = resource_of(each.name)
        if by_title and not says(each.name, NOT_POWER) and not joins_sources(title):
            # With times across the top, the corner is a title too.
            corner = table.header[0] if each.heading == "value" else ""
            resource = meaning(f"{title} {corner}", RESOURCE_WORDS)
        roles = meanings(each.name, ROLE_WORDS) or [*filter(None, [meaning(title, ROLE_WORDS)] * by_title)]
        cells = table.columns[each.column]
        if held := {_key(name) for name in (each.heading, *each.kinds)}.intersection(HELD_BACK.values()):
            if is_filled != all(is_missing(cells[row]) for row in each.rows):
                named[held.pop()].append(each)
            continue
        if _EXTRA.fullmatch(key := _key(each.heading)):
            resource = "solar" if key.startswith("solar") else "wind"
        elif resource and len(roles) < 2 and "clear" not in words(each.name):
            key = "_".join((resource, *roles))
        else:
            continue
        if resource not in told and is_filled != all(is_missing(cells[row]) for row in each.rows):
            named[key].append(each)
    return named


def _settle(found: list[Candidate]) -> list[Candidate] | None:
    """The one series, or onshore and offshore to be added; None if that leaves doubt."""
    found = [
        each for each in found if not each.kinds and _key(each.heading) in OUTPUT_KEYS and "_" in each.heading
    ] or found
    if ahead := [each for each in found if says(each.name, DAY_AHEAD)]:
        # A side whose one forecast names no horizon is not lost for that.
        lacking = [side for side in (ONSHORE, OFFSHORE) if not any(says(each.name, side) for each in ahead)]
        unmarked = (each for each in found if len(lacking) == 1 and not says(each.name, OTHER_HORIZON))
        found = ahead + [each for each in unmarked if says(each.name, lacking[0])]
    onshore, offshore = ([each for each in found if says(each.name, side)] for side in (ONSHORE, OFFSHORE))
    whole = [each for each in found if (each in onshore) == (each in offshore)]
    if len(found) == 1:
        return found
    if len(whole) > 1 or not (len(found) == 3 and onshore and offshore):
        totals = [each for each in whole if says(each.name, TOTAL)]
    else:
        totals = whole
    # `Wind North total` is no total of `Wind South`.
    totals = [each for each in totals if all(_scope(each) <= _scope(part) for part in found)]
    if len(totals) == 1:
        return totals
    if not whole and len(onshore) == len(offshore) == 1:
        return found
    return None


def _scope(series: Candidate) -> set[str]:
    """The words of a name that narrow it to some place or plant."""
    rest = words(series.name)
    for pattern in (
        DAY_AHEAD,
        *RESOURCE_WORDS.values(),
        *ROLE_WORDS.values(),
        ONSHORE,
        OFFSHORE,
        TOTAL,
        WHOLE,
        VALUE,
    ):
        rest = pattern.sub("", rest)
    return set(rest.split())


def _refuse_misspelt(table: Table, candidates: list[Candidate], named: Choice) -> None:
    """A column that nearly has one of the plain layout's names is refused, not lost."""
    absent = [f"{key}_mw" for key in OUTPUT_KEYS if key not in named]
    for each in candidates:
        if not meanings(each.heading, RESOURCE_WORDS):
            for close in get_close_matches(each.heading.lower(), absent, n=1, cutoff=_MISSPELLING_SIMILARITY):
                raise InputError(
                    f"{table.source}: the column {quoted(each.heading)} is unknown; name it {close} if it "
                    "holds that, or else remove it"
                )
