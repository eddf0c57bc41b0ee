"""A meter's register, which is a running total and would pass for a large and growing output.

It only rises, until it rolls over or is reset for the next day. So may power, for a while.
"""

from collections.abc import Sequence
from itertools import pairwise

from participants.readers.cells.steps import HOUR_SECONDS
from participants.readers.cells.words import REGISTER, TOTAL, says
from participants.readers.errors import InputError, quoted
from participants.readers.layout import Part

_RISES_PER_RESET = 8
# Power that climbed so steadily would climb by more than a hundredth.
_REGISTER_TO_RISE = 100
# A region's output may creep up for a few rows. A plant's, which is metered in kWh, seldom does.
_FEWEST_RISES = {"Wh": 2, "kWh": 2}
_SOME_RISES = 5
_REGISTER_DIGITS = 5
_RESET_TO_LEVEL = 0.1
_DAY_S = 22 * HOUR_SECONDS
_FIRST_TO_RISE = 1.5
_DAYS_CLIMB = 5
_LONGEST_CLIMB_S = {"solar": 14 * HOUR_SECONDS, "wind": 48 * HOUR_SECONDS}


def doubt_register(
    source: str, part: Part, starts: Sequence[int], values: Sequence[float], *, is_vouched_for: bool
) -> list[str]:
    """The values are in time order. If their owner vouches for them, only a plain register is refused."""
    is_named, is_energy = says(part.name, REGISTER), (part.unit or "h").endswith("h")
    if not (is_named or is_energy or (part.unit == "MW" and not part.file_says)):
        return []
    rises = sum(later > earlier for earlier, later in pairwise(values))
    falls = sum(later < earlier for earlier, later in pairwise(values))
    never_falls = not falls and rises >= _RISES_PER_RESET and (is_named or is_energy)
    text = (
        f"{source}: {quoted(part.name)} keeps rising, like a meter's running total; "
        "give the power or the energy of each interval"
    )
    if (is_named and rises + falls > 1 and falls * _RISES_PER_RESET <= rises + falls) or (
        never_falls and _creeps(values)
    ):
        raise InputError(text)
    if not is_vouched_for and (
        (len(values) > 1 and values[0] and not falls and (is_named or _is_resting_total(part, values)))
        or _is_shaped_so(part, starts, values)
    ):
        raise InputError(f"{text}, or add --overrule if it is that already")
    return [f"{quoted(part.name)} never falls; check that it is no running total"] if never_falls else []


def _creeps(values: Sequence[float]) -> bool:
    return values[0] > _REGISTER_TO_RISE * (values[-1] - values[0])


def _is_resting_total(part: Part, values: Sequence[float]) -> bool:
    """An inverter's `Total yield` stands still all night, to more digits than a schedule would have."""
    digits = f"{values[0]:.9g}".replace(".", "").strip("0")
    is_total = part.unit in _FEWEST_RISES and says(part.name, TOTAL)
    return is_total and len(digits) >= _REGISTER_DIGITS and _creeps(values)


def _is_shaped_so(part: Part, starts: Sequence[int], values: Sequence[float]) -> bool:
    """Whether it falls only to nothing, and creeps, is reset, or climbs for longer than the weather could."""
    longest_s = _LONGEST_CLIMB_S.get(part.series.partition("_")[0])
    if not longest_s or any(_RESET_TO_LEVEL * a < b < a for a, b in pairwise(values)):
        return False
    # A meter that could not be read may be logged as zero.
    read = [each for each in values if each]
    rises = [later - earlier for earlier, later in pairwise(read) if later > earlier]
    resets = sum(later < earlier for earlier, later in pairwise(read))
    if not resets and len(rises) >= _FEWEST_RISES.get(part.unit or "", _SOME_RISES) and _creeps(read):
        return True
    # No meter rises by just the same amounts every time. A schedule may.
    if len(rises) < _SOME_RISES * max(1, resets) or len({f"{each:.6g}" for each in rises}) < 3:
        return False
    filled_s = [start for start, value in zip(starts, values, strict=True) if value]
    # A region's wind may well climb all day, but not from nothing at its full pace, nor by so little.
    is_unlike_a_front = read[0] <= _FIRST_TO_RISE * rises[0] or read[0] > _DAYS_CLIMB * (read[-1] - read[0])
    return bool(resets) or filled_s[-1] - filled_s[0] >= min(
        longest_s, _DAY_S if is_unlike_a_front else longest_s
    )
