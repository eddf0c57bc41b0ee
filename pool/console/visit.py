"""What a page is given, and what it gives back."""

from collections.abc import Mapping
from datetime import date, datetime
from http import HTTPStatus
from typing import Annotated, Literal

from msgspec import Meta, Struct

from pool.coordination.coordinator import Coordinator
from pool.pages.charts import Chart
from pool.pages.tie_map import TieMap
from rules.book.state import Role
from rules.calendar import FIRST_YEAR, LAST_YEAR, day_of
from rules.record import Direction, Index
from rules.zones import Zone


class Query(Struct, frozen=True):
    """Every page takes its own few of these, and ignores the rest."""

    day: date | None = None
    member: Annotated[str, Meta(max_length=64)] | None = None
    hour: Annotated[int, Meta(ge=0, le=24)] | None = None
    direction: Direction = "up"
    index: Index | None = None
    before: Index | None = None
    kind: Annotated[str, Meta(pattern=r"^[a-z-]{0,32}\Z")] = ""
    # Of statements.
    download: Literal["page", "csv"] | None = None

    def __post_init__(self) -> None:
        if self.day and not FIRST_YEAR <= self.day.year <= LAST_YEAR:
            raise ValueError(f"the day must be in the years {FIRST_YEAR} to {LAST_YEAR}")


class Visit(Struct, frozen=True):
    coordinator: Coordinator
    party: str
    role: Role
    now: datetime
    zone: Zone
    query: Query

    @property
    def today(self) -> date:
        return day_of(self.now, self.zone)

    def may_see(self, member: str) -> bool:
        """A member's own pages and account are for it, the administrator and auditors."""
        return self.role != "member" or member == self.party

    def require_sight_of(self, member: str) -> None:
        if not self.may_see(member):
            raise NoPageError(
                HTTPStatus.FORBIDDEN, "This page is for that member, the administrator and auditors."
            )


class Page(Struct, frozen=True):
    template: str
    values: Mapping[str, object]
    charts: dict[str, Chart] = {}
    tie_map: TieMap | None = None

    def picture(self, name: str) -> Chart | TieMap | None:
        if name == "ties" and self.tie_map and self.tie_map.is_drawn:
            return self.tie_map
        return self.charts.get(name)


class Download(Struct, frozen=True):
    """A page that stands alone, to be shown; or CSV, to be saved under a name in plain ASCII."""

    text: str
    csv_name: str = ""


class NoPageError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status
