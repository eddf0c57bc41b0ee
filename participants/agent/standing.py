"""How a member's telemetry and acknowledgements stand, in words for it and for the administrator."""

from datetime import datetime

from participants.output.declarations import mw_text
from participants.protocol.replies import Live, Standing, TelemetryStatus, Unacknowledged
from rules.calendar import local_text
from rules.telemetry.feed import FROZEN_MINUTES
from rules.telemetry.offers import LEAST_OFFERED_PERCENT
from rules.zones import Zone

FIRM_ONLY_TEXT = (
    f"FIRM ONLY: no energy beyond the entitlement, until idle reserve has been on offer in "
    f"{LEAST_OFFERED_PERCENT}% of the last seven days' blocks. Fresh telemetry offers it"
)
_FALLBACK = "Only the firm obligation and requests by hand apply"
_MEANINGS: dict[Standing, str] = {
    "fresh": "fresh",
    "doubtful": "DOUBTFUL: a jump, which may be a spike or a stuck value. It gets firm energy, but no margin",
    "late": f"LATE: no reading was recent enough. {_FALLBACK}",
    "frozen": f"FROZEN: a reading has not changed for {FROZEN_MINUTES} minutes or more. {_FALLBACK}",
    "unacknowledged": f"NOT ACKNOWLEDGING: it came without word of a dispatch. {_FALLBACK}",
    "absent": f"none is sent. {_FALLBACK}",
}


def standing_text(own: TelemetryStatus, zone: Zone) -> str:
    """At the last cut-off."""
    until = f"; readings reach {local_text(own.read_until, zone)}" if own.read_until else ""
    return _MEANINGS[own.state] + until


def prospect_text(live: Live, own: TelemetryStatus, zone: Zone) -> str:
    cutoff = local_text(live.next_cutoff, zone)
    if own.next_state in ("late", "absent"):
        return f"The next cut-off, at {cutoff}, needs newer readings."
    return f"For the next cut-off, at {cutoff}, your telemetry is {_MEANINGS[own.next_state]}."


def unacknowledged_text(awaited: Unacknowledged, now: datetime, zone: Zone) -> str:
    duties = []
    if awaited.supplied_kw:
        duties.append(f"supply {mw_text(awaited.supplied_kw)} to {', '.join(awaited.recipients)}")
    if awaited.passed_kw:
        duties.append(f"pass on {mw_text(awaited.passed_kw)} for {', '.join(awaited.passed_for)}")
    duty = " and to ".join(duties)
    what = f"that it is to {duty} in the block at {local_text(awaited.start, zone)} (entry {awaited.entry})"
    if now >= awaited.due:
        return f"{awaited.supplier} has NOT ACKNOWLEDGED {what}"
    return f"{awaited.supplier} has until {local_text(awaited.due, zone)} to acknowledge {what}"
