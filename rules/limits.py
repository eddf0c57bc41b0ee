"""The limits on what a member imports and exports."""

from rules.record import Direction, Record


class Limits(Record, frozen=True):
    """What a member's ties can still carry. None is no limit."""

    import_kw: int | None = None
    export_kw: int | None = None

    def facing(self, direction: Direction) -> tuple[int | None, int | None]:
        """The limits on receiving and on supplying. Downward, energy flows the other way."""
        return (self.import_kw, self.export_kw) if direction == "up" else (self.export_kw, self.import_kw)


UNLIMITED = Limits()


def within(power_kw: int, limit_kw: int | None) -> int:
    return power_kw if limit_kw is None else min(power_kw, limit_kw)
