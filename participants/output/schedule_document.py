"""One border's day as an IEC 62325-451-2 schedule document, version 5.2.

1. It goes from the member to its neighbour, and has a series for each direction. Both ends write the same figures.
2. It covers the whole operating day. A block that is not dispatched yet is zero.
3. Each dispatch that puts energy on the border makes the next revision, so the log alone decides every byte.
"""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from participants.output.schedules import label
from rules.calendar import BLOCK, day_end, day_start, utc_text
from rules.codes import CODE_NAMES, codes_in
from rules.messages.governance import Terms
from rules.rulebook.model import Rulebook
from rules.units import mw
from rules.zones import Zone

NAMESPACE = "urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2"

# From ENTSO-E's code lists.
_SYSTEM_OPERATOR_AREA_SCHEDULE = "A04"
_SCHEDULE_DAY = "A17"
_DETAIL = "A01"
_SYSTEM_OPERATOR = "A04"
_SCHEDULED_ACTIVATED_RESERVES = "A45"
_ACTIVE_POWER = "8716867000016"
_BY_AREA = "A01"
_MEGAWATT = "MAW"
_FIXED_BLOCKS = "A01"
_COMPLEMENTARY_INFORMATION = "A95"
_EIC = {"codingScheme": "A01"}


class BorderDay(NamedTuple):
    member: str
    neighbour: str
    day: date
    zone: Zone
    rulebook: Rulebook
    # By each block in which the border is in use. An export is negative.
    import_kw: Mapping[datetime, int]
    # When the last of those was dispatched.
    revised: datetime

    @property
    def revision(self) -> int:
        return len(self.import_kw)


def lacks(border: BorderDay, terms: Mapping[str, Terms]) -> Iterator[str]:
    """A sentence for each thing that keeps the document from being written."""
    ends = border.member, border.neighbour
    for name in ends:
        if absent := [field for field in ("party_eic", "area_eic") if field not in codes_in(terms[name])]:
            flags = " ".join(f"--{field.replace('_', '-')} CODE" for field in absent)
            yield (
                f"{name} has no {' and no '.join(CODE_NAMES[field] for field in absent)}, so its borders get no "
                f"IEC schedule document. It can mend that with `reservepool member terms {flags}`"
            )
    if (area := terms[border.member].area_eic) and area == terms[border.neighbour].area_eic:
        yield f"{' and '.join(ends)} both state the area EIC {area}, so their border gets no IEC schedule document"


def document_name(border: BorderDay, terms: Mapping[str, Terms]) -> str:
    return f"schedule-{border.day:%Y%m%d}-{terms[border.neighbour].area_eic}-{border.revision:03}.xml"


def document(border: BorderDay, pool: str, terms: Mapping[str, Terms]) -> bytes:
    """Only for a border that `lacks` nothing."""
    own, other = terms[border.member], terms[border.neighbour]
    # Under other codes it is another document, since a receiver takes a revision only once.
    codes = [str(code) for each in (own, other) for code in (each.party_eic, each.area_eic)]
    root = Element("Schedule_MarketDocument", xmlns=NAMESPACE)
    _add(root, "mRID", f"RESERVEPOOL-{border.day:%Y%m%d}-{label(pool, *codes)}")
    _add(root, "revisionNumber", border.revision)
    _add(root, "type", _SYSTEM_OPERATOR_AREA_SCHEDULE)
    _add(root, "process.processType", _SCHEDULE_DAY)
    _add(root, "process.classificationType", _DETAIL)
    for side, each in (("sender", own), ("receiver", other)):
        _add(root, f"{side}_MarketParticipant.mRID", each.party_eic, **_EIC)
        _add(root, f"{side}_MarketParticipant.marketRole.type", _SYSTEM_OPERATOR)
    _add(root, "createdDateTime", utc_text(border.revised))
    _add_day(root, "schedule_Time_Period.timeInterval", border)
    _add(root, "domain.mRID", own.area_eic, **_EIC)
    for source, sink in sorted([(border.member, border.neighbour), (border.neighbour, border.member)]):
        _add_series(root, border, source, sink, terms)
    ElementTree.indent(root, "\t")
    return (
        b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode").encode() + b"\n"
    )


def _add_series(root: Element, border: BorderDay, source: str, sink: str, terms: Mapping[str, Terms]) -> None:
    series, sign = SubElement(root, "TimeSeries"), 1 if sink == border.member else -1
    _add(series, "mRID", f"{terms[source].area_eic}_{terms[sink].area_eic}")
    _add(series, "version", border.revision)
    _add(series, "businessType", _SCHEDULED_ACTIVATED_RESERVES)
    _add(series, "product", _ACTIVE_POWER)
    _add(series, "objectAggregation", _BY_AREA)
    _add(series, "in_Domain.mRID", terms[sink].area_eic, **_EIC)
    _add(series, "out_Domain.mRID", terms[source].area_eic, **_EIC)
    _add(series, "measurement_Unit.name", _MEGAWATT)
    _add(series, "curveType", _FIXED_BLOCKS)
    period, start = SubElement(series, "Period"), day_start(border.day, border.zone)
    _add_day(period, "timeInterval", border)
    _add(period, "resolution", "PT15M")
    for place in range((day_end(border.day, border.zone) - start) // BLOCK):
        power_kw = max(0, sign * border.import_kw.get(start + place * BLOCK, 0))
        point = SubElement(period, "Point")
        _add(point, "position", place + 1)
        _add(point, "quantity", f"{mw(power_kw).normalize():f}")
    reason, rulebook = SubElement(series, "Reason"), border.rulebook
    _add(reason, "code", _COMPLEMENTARY_INFORMATION)
    _add(
        reason,
        "text",
        f"{rulebook.name}: {source} to {sink}, ramp {rulebook.deployment.ramp_minutes} minutes",
    )


def _add_day(parent: Element, tag: str, border: BorderDay) -> None:
    interval = SubElement(parent, tag)
    _add(interval, "start", f"{day_start(border.day, border.zone):%Y-%m-%dT%H:%MZ}")
    _add(interval, "end", f"{day_end(border.day, border.zone):%Y-%m-%dT%H:%MZ}")


def _add(parent: Element, tag: str, text: object, **attributes: str) -> None:
    SubElement(parent, tag, attributes).text = str(text)
