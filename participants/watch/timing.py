"""When the watch sends: about once a block, so that the ledger stays small and each cut-off has the newest."""

from datetime import datetime, timedelta

from participants.protocol.replies import Live
from rules.calendar import BLOCK

# A step that ends later than this before a cut-off is not waited for.
_LEAST_LEAD = timedelta(minutes=2)
# If the awaited step has not come by this long before the cut-off, what there is goes.
_LAST_CALL = timedelta(minutes=1)
# Of the time from cut-off to block: how long an acknowledgement waits for readings to carry it.
_PATIENCE_SHARE = 0.6


def readings_are_due(
    live: Live, now: datetime, midnight: datetime, step: timedelta, complete: datetime, sent: datetime | None
) -> bool:
    """`complete` and `sent` are the ends of the newest readings in hand and at the pool."""
    if sent is None or complete - sent > BLOCK or (step >= BLOCK and complete > sent):
        return True
    cutoff = _cutoff_after(live, now)
    awaited = _last_end_before(cutoff, midnight, step)
    return sent < min(complete, awaited) and (complete >= awaited or now >= cutoff - _LAST_CALL)


def acknowledgement_is_due(
    live: Live, now: datetime, midnight: datetime, step: timedelta | None, start: datetime
) -> bool:
    """For the block at `start`. `step` is None unless readings are flowing."""
    lead = live.next_block - live.next_cutoff
    deadline = start - lead * (1 - _PATIENCE_SHARE)
    if step is None or now >= deadline:
        return True
    carried = _last_end_before(start - lead + BLOCK, midnight, step)
    return not start - lead <= carried < deadline


def _cutoff_after(live: Live, now: datetime) -> datetime:
    return now + BLOCK - (now - live.next_cutoff) % BLOCK


def _last_end_before(cutoff: datetime, midnight: datetime, step: timedelta) -> datetime:
    latest = cutoff - _LEAST_LEAD
    return latest - (latest - midnight) % step
