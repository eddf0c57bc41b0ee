"""Why a column that has `wind` or `solar` in its name may be something other than each interval's power."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from math import isclose

from participants.readers.cells.numbers import plain_number
from participants.readers.cells.units import is_other_measure, may_be_other_measure, unit_in
from participants.readers.cells.words import (
    COUNT,
    LONGER_SPAN,
    NOT_POWER,
    OFFSHORE,
    ONSHORE,
    OTHER_SOURCE,
    RESOURCE_WORDS,
    ROLE_WORDS,
    SPEED,
    TOTAL,
    VALUE,
    WEATHER,
    meanings,
    says,
    words,
)
from participants.readers.errors import quoted
from participants.readers.guessing.candidates import Candidate
from participants.readers.guessing.units import stated_unit
from participants.readers.options import ReadOptions
from participants.readers.roles import OUTPUT_KEYS
from participants.readers.table.table import Table

_SAMPLE_ROWS = 2000
_MOST_ALIKE = 20
_MOST_MACHINES = 500
# In km/h and in W/m².
_STRONGEST_WIND = 120
_STRONGEST_SUN = 1500
_ROWS_TO_A_TOTAL = 6
_RISES_TO_A_FALL = 4
_SUNSHINE = re.compile(r"irradia|radiation|strahlung|\b(?:ghi|poa)\b")
_PRODUCED = re.compile(r"\b(?:yield|ertrag|produ\w*|generat\w*|erzeug\w*|einspeis\w*|farm|park|plant)\b")
_TIME_SPENT = re.compile(r"(?:full |run ?)?(?:hours|hrs|minutes|time)|\w*stunden")
_NOT_DELIVERED = re.compile(r"lost|missed|(?:un|not )(?:delivered|served|used)|\w*(?:verlust|ausfall)\w*")
_BESIDE_POWER = re.compile(r"\b(?:active|real|net|gross|ac|p|avg|average|mean|export\w*|wirk\w*)\b")
_USUAL_WORDS = (*RESOURCE_WORDS.values(), VALUE, TOTAL, ONSHORE, OFFSHORE, _BESIDE_POWER, _PRODUCED)


def doubt_about(
    table: Table,
    series: Candidate,
    every: Sequence[Candidate],
    alike: Sequence[Candidate],
    options: ReadOptions,
) -> str | None:
    """`alike` are those of `every` that are named for the same series."""
    # Among so many, only a total could be taken unasked.
    if len(alike) > _MOST_ALIKE and not says(series.name, TOTAL):
        return None
    name, values = series.name, _values(table, series)
    if series.heading in table.outer:
        return "stands once above many times, like a total"
    if is_other_measure(name):
        return "is in a unit other than power"
    # Only as all that the name adds, since `Lost Creek wind` is a plant.
    added = _added_words(name)
    if _NOT_DELIVERED.fullmatch(added) or (_TIME_SPENT.fullmatch(added) and not unit_in(name)):
        return "is about the plant, but not what it delivered"
    if _is_longer_total(series, values, (_values(table, each) for each in alike if each is not series)):
        return "looks like the total of a longer span"
    is_own_name = "_" in name and name in OUTPUT_KEYS
    has_role, peak = bool(meanings(name, ROLE_WORDS)), max(values, default=0)
    others = [each.name for each in every if each is not series]
    beside = [each.heading for each in every if each is not series and each.kinds == series.kinds]
    if is_own_name or says(name, VALUE) or stated_unit(table, series).is_own:
        is_alone = not (
            has_role or _is_fuel_mix(beside) or any(meanings(each, RESOURCE_WORDS) for each in beside)
        )
        rival = (
            _rival(name, peak, [each for each in beside if _outranks(each, series.heading)])
            if is_alone
            else None
        )
        return rival and f"may be no output, since {quoted(rival)} stands beside it"
    counting = len(COUNT.findall(words(name)))
    # A mean over ten minutes of the turbines that are running need not be whole.
    if not has_role and peak <= _MOST_MACHINES and counting > (not all(map(float.is_integer, values))):
        return "looks like a count"
    if not has_role and (rival := _rival(name, peak, beside)):
        return f"states no unit, and {quoted(rival)} is more likely the output"
    is_weather = _fits_weather(name, peak) and (
        may_be_other_measure(name) or _is_among_weather(name, others, options, has_role)
    )
    return "may be the weather" if is_weather else None


def _added_words(name: str) -> str:
    """What a name says beyond its resource and that it is output."""
    rest = words(name)
    for pattern in (*_USUAL_WORDS, *ROLE_WORDS.values()):
        rest = pattern.sub("", rest)
    return " ".join(rest.split())


def _outranks(other: str, name: str) -> bool:
    """Any plain power is likelier the output than `Wind lost`, and `AC power` than `Theoretical PV power` too."""
    is_odd = [
        word.isalpha() and not any(says(word, each) for each in _USUAL_WORDS) for word in words(name).split()
    ]
    is_named = bool(meanings(name, RESOURCE_WORDS))
    return is_named and any(is_odd if _BESIDE_POWER.search(words(other)) else is_odd[-1:])


def _is_longer_total(series: Candidate, values: list[float], others: Iterable[list[float]]) -> bool:
    """A total that stays level while its parts vary, and is not their sum; or a day's, level or mounting."""
    name, unit = series.name, unit_in(series.name)
    if says(name, TOTAL) and _is_level(values):
        parts = list(others)
        if not (isclose(sum(values), sum(map(sum, parts)), rel_tol=0.01) or all(map(_is_level, parts))):
            return True
    may_mount = not meanings(name, ROLE_WORDS) and (unit is None or unit.is_energy)
    return says(name, LONGER_SPAN) and (_is_level(values) or (may_mount and _mounts(values)))


def _rival(name: str, peak: float, beside: Sequence[str]) -> str | None:
    """Among several sources, a plain `Generation` is their sum."""
    rival = next(filter(_is_plain_power, beside), None)
    if rival is None or _is_fuel_mix(beside):
        return None
    unit = unit_in(rival)
    if any(meanings(each, RESOURCE_WORDS) not in ([], meanings(name, RESOURCE_WORDS)) for each in beside):
        return rival if unit and unit.scale < 1 else None
    return rival if unit or _fits_weather(name, peak) else None


def _values(table: Table, series: Candidate) -> list[float]:
    cells = (table.columns[series.column][row] for row in series.rows[:_SAMPLE_ROWS])
    return [
        float(text) for cell in cells if (text := plain_number(cell, "point") or plain_number(cell, "comma"))
    ]


def _is_level(values: list[float]) -> bool:
    """Whether one number is repeated for row after row."""
    runs = [len(list(run)) for value, run in groupby(values) if value]
    return bool(runs) and (runs == [len(values)] != [1] or sum(runs) >= _ROWS_TO_A_TOTAL * len(runs))


def _mounts(values: list[float]) -> bool:
    """Whether it rises, but for a reset now and then."""
    moves = [later > earlier for earlier, later in pairwise(values) if later != earlier]
    return bool(moves) and moves.count(True) >= _RISES_TO_A_FALL * moves.count(False)


def _is_plain_power(name: str) -> bool:
    """Like `Active power` or `Net MW`: what a plant's own export calls its output."""
    return (
        bool(unit_in(name) or says(name, VALUE))
        and not _BESIDE_POWER.sub("", VALUE.sub("", words(name))).strip()
    )


def _is_fuel_mix(names: Sequence[str]) -> bool:
    return any(says(name, OTHER_SOURCE) or says(name, RESOURCE_WORDS["load"]) for name in names)


def _fits_weather(name: str, peak: float) -> bool:
    """`PV` is never the sun's strength, as `Solar` may be."""
    if says(name, RESOURCE_WORDS["wind"]):
        return peak <= _STRONGEST_WIND
    return "sol" in words(name) and peak <= _STRONGEST_SUN


def _is_among_weather(name: str, others: Sequence[str], options: ReadOptions, has_role: bool) -> bool:
    """Unless another column is that very measure. A site with a load of its own states the units of its power."""
    has_weather = any(says(each, WEATHER) or is_other_measure(each) for each in others)
    units = {unit for each in others if (unit := unit_in(each)) and not says(each, NOT_POWER)}
    if _is_fuel_mix(others) and not (has_weather and units):
        return False
    if not says(name, RESOURCE_WORDS["wind"]):
        return has_weather and not any(says(each, _SUNSHINE) for each in others)
    # Beside a plant's `PV power (kW)` it is the odd one. Beside `Solar (kW)` alone, it is one of a list of sources.
    is_listed = all(RESOURCE_WORDS["solar"].fullmatch(words(each)) for each in others)
    is_small, is_told = all(each.scale < 1 for each in units), bool(options.solar or options.load)
    is_odd_one = bool(units) and not (options.unit or has_role)
    is_odd_one &= (is_small and is_told) if is_listed else (is_small or is_told)
    return (has_weather or is_odd_one) and not any(says(each, SPEED) for each in others)
