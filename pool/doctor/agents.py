"""Whether every party's agent knows the latest rules."""

from datetime import datetime

from ledger.inspection import InspectedStore
from pool.administration.upgrading import laggards_text, not_upgraded
from pool.doctor.check import Check, Problem, checks_of
from rules.book.state import Book
from rules.calendar import day_of
from rules.rulebook.model import RULES_VERSION


def agent_checks(store: InspectedStore, book: Book, now: datetime) -> list[Check]:
    if not store.is_current():
        return [Check("agents", "skipped", "this program's daemon has not run on the store yet")]
    with store.reading() as reader:
        laggards = not_upgraded(book, reader.agent_versions(), RULES_VERSION, day_of(now, book.zone))
    when = (
        "at once, as an older one cannot read this pool"
        if book.version == RULES_VERSION
        else "before the pool adopts it"
    )
    problem = Problem(
        f"not known to be ready for version {RULES_VERSION} of the rules: {laggards_text(laggards)}",
        f"have each install this release {when}, and run `member status` or `audit rulebook`",
        "warning",
    )
    sound = f"every member's and auditor's agent knows version {RULES_VERSION} of the rules"
    return checks_of("agents", [problem] if laggards else [], sound)
