"""XML: the market documents of ENTSO-E (IEC 62325), and any other as a plain tree."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from participants.readers.cells.steps import duration_seconds
from participants.readers.errors import InputError, quoted
from participants.readers.formats.grid import Grid, check_size, collect_rows
from participants.readers.formats.nested import flatten

_HEADER = ("start", "resolution", "series", "area", "resource", "unit", "created", "value")
_PRODUCTION = {"B16": "Solar", "B18": "Wind Offshore", "B19": "Wind Onshore"}
_DOCUMENTS = {"A65": "Load", "A44": "Price", "A68": "Installed capacity"}
_PROCESSES = {
    "A01": "day-ahead forecast",
    "A16": "actual",
    "A18": "current forecast",
    "A31": "week-ahead forecast",
    "A40": "intraday forecast",
}
_UNITS = {"MAW": "MW", "KWT": "kW"}


def read_xml(text: str, source: str) -> Grid:
    if re.search(r"<!doctype html|<html", text[:500], re.IGNORECASE):
        raise InputError(f"{source} is a web page; download the data again, or save its table as CSV")
    # Entities can only be declared in a document type, so without one nothing can expand.
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{source} declares a document type or XML entities, which are refused; remove them")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{source} is not XML ({error}); check that it was written completely") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag.startswith("Acknowledgement"):
        reason = quoted(_text(root, "Reason/text"))
        raise InputError(f"{source} holds no data, only the answer {reason}; download it again")
    if root.find("TimeSeries/Period/timeInterval") is None:
        return flatten(_tree(root), source)
    rows = chain.from_iterable(_series_rows(root, each, source) for each in root.iterfind("TimeSeries"))
    return Grid(collect_rows(enumerate(chain([_HEADER], rows)), source), headed=True)


def _tree(element: Element) -> Any:
    text = (element.text or "").strip()
    attributes = {key: value for key, value in element.attrib.items() if "}" not in key}
    if not len(element):
        return attributes | ({"value": text} if text else {}) if attributes else text
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag, []).append(_tree(child))
    return attributes | {tag: each[0] if len(each) == 1 else each for tag, each in children.items()}


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _series_rows(root: Element, series: Element, source: str) -> Iterator[tuple[str, ...]]:
    fields = {child.tag: (child.text or "").strip() for child in series}
    production = _text(series, "MktPSRType/psrType")
    name = [
        _PRODUCTION.get(production, production),
        _DOCUMENTS.get(_text(root, "type"), ""),
        _PROCESSES.get(_text(root, "process.processType"), ""),
        "consumption" if production and "outBiddingZone_Domain.mRID" in fields else "",
    ]
    unit = next((text for tag, text in fields.items() if "Unit.name" in tag and "currency" not in tag), "")
    described = (
        " ".join(filter(None, name)),
        next((text for tag, text in fields.items() if tag.endswith("Domain.mRID")), ""),
        _text(series, "MktPSRType/PowerSystemResources/name") or fields.get("registeredResource.mRID", ""),
        _UNITS.get(unit, unit),
        _text(root, "createdDateTime"),
    )
    for period in series.iterfind("Period"):
        resolution = _text(period, "resolution")
        try:
            for start, value in _points(period, fields.get("curveType") or "A01", source):
                yield (start.isoformat(), resolution, *described, value)
        except (ValueError, TypeError, OverflowError) as error:
            place = f"{source}, TimeSeries {quoted(fields.get('mRID', ''))}"
            raise InputError(f"{place}: {error}; download it again") from error


def _points(period: Element, curve: str, source: str) -> Iterator[tuple[datetime, str]]:
    """Under curve type A03 a position left out repeats the one before; under A01 it is missing."""
    seconds = duration_seconds(_text(period, "resolution"))
    if curve not in ("A01", "A03") or not seconds:
        raise ValueError("only curve types A01 and A03, with a resolution in minutes or hours, are read")
    start, end = (datetime.fromisoformat(_text(period, f"timeInterval/{tag}")) for tag in ("start", "end"))
    step = timedelta(seconds=seconds)
    count = (end - start) // step
    check_size(count, len(_HEADER), source)
    values: dict[int, str] = {}
    for point in period.iterfind("Point"):
        position = int(_text(point, "position"))
        value = _text(point, "quantity") or (point.findtext("price.amount") or "")
        if not 1 <= position <= count or values.setdefault(position, value) != value:
            raise ValueError(f"position {position} is repeated or lies outside its period")
    value = ""
    for index in range(count):
        value = values.get(index + 1, value if curve == "A03" else "")
        yield start + index * step, value
