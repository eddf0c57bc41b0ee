"""What a user may say about a file that leaves doubt."""

from rules.record import Record


class ReadOptions(Record, frozen=True):
    """`tz` is the zone of times that state none."""

    tz: str | None = None
