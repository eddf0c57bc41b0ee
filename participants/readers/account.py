"""How a file was read, in words for its owner."""

from collections.abc import Sequence

from participants.readers.errors import listed, quoted
from participants.readers.guessing.plan import Plan
from participants.readers.layout import PRICE, Part
from participants.readers.times.intervals import utc
from participants.readers.times.time_cells import DATE_ABOVE
from participants.readers.times.wall_clock import WallClock
from participants.readers.values.columns import Example
from rules.calendar import utc_text

_MOST_EXAMPLES = 18


def times_text(plan: Plan, clock: WallClock) -> str:
    time = plan.layout.time
    names = [*[DATE_ABOVE] * (not (time.timestamp or time.date)), *map(quoted, time.own_columns)]
    if time.hour:
        how = f"numbered by their {time.label or 'start'}"
    elif time.period:
        how = f"counted from {int(time.label == 'end')}"
    elif clock.has_ends:
        how = "from start to end"
    else:
        how = f"as interval {clock.label}s" + " (assumed)" * plan.is_label_assumed
    zones = list(dict.fromkeys(clock.zones))[:3]
    return f"times from {' + '.join(names)}, {how}, in {' and '.join(map(str, zones))}"


def parts_text(parts: Sequence[tuple[Part, str]]) -> str:
    return " + ".join(
        f"{quoted(part.name)} {'' if unit.startswith('per ') else 'in '}{unit}"
        + f", times {part.multiplier:g}" * (part.multiplier != 1)
        + ", written as negative" * (part.sign == "negative")
        for part, unit in parts
    )


def judges_text(parts: Sequence[tuple[Part, str]]) -> str:
    names = listed(each.name for part, _ in parts for each in part.quality)
    return f", judged by {names}" * bool(names)


def examples_lines(examples: Sequence[Example]) -> list[str]:
    """A table of the file's own cells, and what they were read as before any averaging or adding."""
    unit = "per MWh" if examples and examples[0].series == PRICE else "MW"
    rows = [("series", "row", "time in the file", "value in the file", "starts", unit)]
    rows += [
        (each.series, str(each.line), each.time_cells, each.value_cell, utc_text(utc(each.start)), each.value)
        for each in examples[:_MOST_EXAMPLES]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
