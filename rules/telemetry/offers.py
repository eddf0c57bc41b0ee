"""Who may receive non-firm energy: those who offer theirs, so that taking part only when short does not pay."""

from msgspec import Struct

RECORD_BLOCKS = 7 * 96
LEAST_OFFERED_PERCENT = 90


class Offers(Struct):
    """The blocks in which a member's idle reserve was on offer, counted from 1970."""

    first: int | None = None
    # Each from its first block to the one after its last, oldest first.
    runs: list[tuple[int, int]] = []

    def add(self, block: int) -> None:
        if self.first is None:
            self.first = block
        if self.runs and self.runs[-1][1] >= block:
            self.excuse(block, block + 1)
        else:
            self.runs = [run for run in self.runs if run[1] > block - RECORD_BLOCKS] + [(block, block + 1)]

    def excuse(self, block: int, stop: int) -> None:
        """A member that was offering until `block` counts as offering until `stop`."""
        if self.runs and self.runs[-1][1] >= block:
            self.runs[-1] = self.runs[-1][0], max(self.runs[-1][1], stop)

    def suffice(self, block: int, *, offering: bool) -> bool:
        """Whether it offered in nine tenths of the last seven days' blocks, or of those since it first did."""
        if self.first is None:
            return offering
        since = max(self.first, block - RECORD_BLOCKS)
        offered = sum(max(0, min(stop, block) - max(start, since)) for start, stop in self.runs)
        return offered * 100 >= (block - since) * LEAST_OFFERED_PERCENT
