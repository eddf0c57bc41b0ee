"""What the doctor reports."""

from collections.abc import Iterable
from typing import Literal, NamedTuple


class Problem(NamedTuple):
    detail: str
    # Empty where the detail, being an error's message, gives it already.
    remedy: str = ""
    # A fault stops or endangers the pool. A warning may be a choice.
    verdict: Literal["fault", "warning"] = "fault"


class Check(NamedTuple):
    area: str
    verdict: Literal["ok", "fault", "warning", "skipped"]
    detail: str
    remedy: str = ""


def checks_of(area: str, problems: Iterable[Problem], if_sound: str) -> list[Check]:
    found = [Check(area, each.verdict, each.detail, each.remedy) for each in problems]
    return found or [Check(area, "ok", if_sound)]
