"""Telemetry that is scanned every few seconds, and is kept as a mean for each minute."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from statistics import median_low

from participants.readers.times.uneven import averaged, uneven_lengths

Span = tuple[int, int]

# Rows that are meant to be a minute apart may be a few seconds closer.
_LONGEST_SCAN_S = 50


def scan_seconds(stamps_s: Sequence[int]) -> int | None:
    """How far apart some ordered times usually are, if that is under a minute."""
    gaps = [later - earlier for earlier, later in pairwise(stamps_s)]
    return usual if len(gaps) > 1 and (usual := median_low(gaps)) <= _LONGEST_SCAN_S else None


def scan_spans(stamps: Mapping[int, int], scan_s: int, *, are_ends: bool) -> dict[int, Span]:
    """By row, to the second. Each reading holds until the next."""
    sign = -1 if are_ends else 1
    instants = sorted({sign * at for at in stamps.values()})
    lengths = uneven_lengths(instants, 60) if len(instants) > 2 else dict.fromkeys(instants, scan_s)
    return {
        row: (at - lengths[-at], at) if are_ends else (at, at + lengths[at]) for row, at in stamps.items()
    }


def by_minute(
    power_mw: Mapping[Span, float], spoilt: Collection[Span]
) -> tuple[dict[Span, float], set[Span]]:
    """The mean of each minute's sound readings, and the minutes that are spoilt for over half of their time."""

    def means(values: Mapping[Span, float]) -> dict[Span, float]:
        starts, lengths = [start for start, _ in values], [end - start for start, end in values]
        marks, found, _ = averaged(starts, lengths, list(values.values()), 60, 0, least_s=1)
        return {(mark, mark + 60): mean for mark, mean in zip(marks, found, strict=True)}

    spoilt_share = means(dict.fromkeys(power_mw, 0.0) | dict.fromkeys(spoilt, 1.0))
    sound = {span: each for span, each in power_mw.items() if span not in spoilt}
    return means(sound), {minute for minute, share in spoilt_share.items() if share > 0.5}
