"""Interval data from revenue meters: Green Button (NAESB ESPI) and AEMO's NEM12."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from xml.etree.ElementTree import Element

from participants.readers.errors import InputError, quoted
from participants.readers.formats.grid import Grid, Row, collect_rows

_ESPI_HEADER = ("start time", "duration", "flow", "unit", "quality", "value")
_ESPI_UNITS = {"72": "Wh", "38": "W"}
_ESPI_FLOWS = {"1": "forward", "4": "net", "19": "reverse"}
# Of its codes of quality, these say that a reading is questionable, or projected.
_ESPI_BAD = {"10", "12"}
_ESPI_INTERVAL_DATA = ("", "4")

_NEM12_HEADER = ("date", "interval", "nmi", "channel", "unit", "quality", "value")
_NEM12_NULL = "N"
_DAY_MINUTES = 1440


def is_green_button(root: Element) -> bool:
    return root.find(".//IntervalReading/timePeriod") is not None


def read_green_button(root: Element, source: str) -> Grid:
    """`root` is without namespaces."""
    try:
        rows = chain([_ESPI_HEADER], _espi_rows(root))
        return Grid(collect_rows(enumerate(rows), source), headed=True)
    except (ValueError, ArithmeticError) as error:
        reason = error if isinstance(error, ValueError) else "a value is no number"
        raise InputError(f"{source}: in this Green Button file {reason}; download it as CSV") from error


def _espi_rows(root: Element) -> Iterator[tuple[str, ...]]:
    for entry in root.findall("entry") or [root]:
        if entry.find(".//IntervalReading") is None:
            continue
        kind = {each.tag: (each.text or "").strip() for each in _reading_type(root, entry)}
        if (
            kind.get("uom") not in _ESPI_UNITS
            or kind.get("accumulationBehaviour", "") not in _ESPI_INTERVAL_DATA
        ):
            raise ValueError("the readings are not the Wh or W of each interval")
        power = int(kind.get("powerOfTenMultiplier") or 0)
        if abs(power) > 12:
            raise ValueError(f"the multiplier is 10 to the power of {power}")
        flow = _ESPI_FLOWS.get(kind.get("flowDirection", ""), "other")
        for reading in entry.iter("IntervalReading"):
            value = (reading.findtext("value") or "").strip()
            codes = {(each.text or "").strip() for each in reading.iter("quality")}
            yield (
                reading.findtext("timePeriod/start") or "",
                f"PT{int(reading.findtext('timePeriod/duration') or kind.get('intervalLength') or 0)}S",
                flow,
                _ESPI_UNITS[kind["uom"]],
                "Bad" if codes & _ESPI_BAD else "Good",
                value and str(Decimal(value).scaleb(power)),
            )


def _reading_type(root: Element, block: Element) -> Element:
    """The only one, or the one that is linked to the block's meter reading."""
    if len(kinds := root.findall(".//ReadingType")) == 1:
        return kinds[0]

    def links(entry: Element, relation: str) -> set[str]:
        return {each.get("href", "") for each in entry.iterfind("link") if each.get("rel") == relation}

    for meter in root.iterfind("entry/content/MeterReading/../.."):
        if links(block, "up") & links(meter, "related"):
            for entry in root.iterfind("entry/content/ReadingType/../.."):
                if links(entry, "self") & links(meter, "related"):
                    return next(entry.iter("ReadingType"))
    raise ValueError("nothing says which unit the readings have")


def is_nem12(rows: list[Row]) -> bool:
    return bool(rows) and (
        [cell.upper() for cell in rows[0].cells[:2]] == ["100", "NEM12"]
        or ([row.cells[0] for row in rows[:2]] == ["200", "300"] and len(rows[1].cells) > 24)
    )


def read_nem12(rows: list[Row], source: str) -> Grid:
    """Its times are market time, which is UTC+10 all year."""
    records = chain([(0, _NEM12_HEADER)], _nem12_rows(rows, source))
    return Grid(collect_rows(records, source), headed=True, titles=("NEM12, time zone UTC+10",))


def _nem12_rows(rows: list[Row], source: str) -> Iterator[tuple[int, tuple[str, ...]]]:
    channel, minutes = tuple[str, ...](), 0
    for at, row in enumerate(rows):
        kind, *cells = row.cells
        try:
            if kind == "200":
                channel, minutes = (cells[0], cells[3], cells[6]), int(cells[7])
            elif kind == "300":
                flags = _nem12_flags(rows, at, _DAY_MINUTES // minutes)
                for index, flag in enumerate(flags):
                    span = (divmod(minutes * each, 60) for each in (index, index + 1))
                    clocks = " - ".join(f"{hour:02}:{minute:02}" for hour, minute in span)
                    quality = "Bad" if flag.startswith(_NEM12_NULL) else "Good"
                    yield row.line, (cells[0], clocks, *channel, quality, cells[1 + index])
        except (ValueError, IndexError, ZeroDivisionError) as error:
            raise InputError(
                f"{source}, row {row.line}: this NEM12 record {quoted(kind)} is cut off, or does not fit its "
                "channel's interval length; ask for the file again"
            ) from error


def _nem12_flags(rows: list[Row], at: int, count: int) -> list[str]:
    """The day's quality, or that of each run of intervals in the records 400 below it."""
    flags = [rows[at].cells[2 + count]] * count
    if not flags[0][:1].isalpha():
        raise ValueError("a value stands where the quality should")
    for row in rows[at + 1 : at + 1 + count]:
        if row.cells[0] != "400":
            break
        for index in range(int(row.cells[1]) - 1, int(row.cells[2])):
            flags[index] = row.cells[3]
    return flags
