"""What an operator sends from the desk. Each message is previewed, and only the very one shown can be confirmed."""

import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from participants.agent import declaring
from participants.agent.agent import Agent
from participants.errors import UsageError
from participants.protocol.position import Preview
from rules.messages.operation import MAX_RUN_BLOCKS, Decline, LimitCut, OwnUse, Request, Run, TieCut
from rules.record import MAX_KW, Direction, Name, Time
from rules.units import kw_from_mw, mw

Action = Literal["request", "withdraw", "own-use", "decline", "cut"]

TICKET_LIFETIME_S = 120
# That leaves half of the member's budget at the daemon, saved up or by the second, to its watch service.
MAX_PREVIEWS, PREVIEWS_WITHIN_S = 5, 10


class Form(Struct, frozen=True, forbid_unknown_fields=True):
    action: Action
    # A withdrawal without them is of all that is open.
    start: Time | None = None
    blocks: Annotated[int, Meta(ge=1, le=MAX_RUN_BLOCKS)] | None = None
    direction: Direction = "up"
    power_mw: Decimal | None = None
    # Without one, a cut is of the member's own limits.
    neighbour: Name | None = None
    import_mw: Decimal | None = None
    export_mw: Decimal | None = None
    reason: Annotated[str, Meta(max_length=1000)] = ""
    undo: bool = False


class Draft(NamedTuple):
    ticket: str
    run: Run
    preview: Preview
    withdrawal: declaring.Withdrawal | None
    made_s: float


class Drafts:
    def __init__(self, agent: Agent, clock_s: Callable[[], float]) -> None:
        self._agent, self._clock_s = agent, clock_s
        self._drafts: dict[str, Draft] = {}
        self._previewed_s = deque[float](maxlen=MAX_PREVIEWS)
        self._last_tried = ""
        self._busy = threading.Lock()

    def prepare(self, form: Form) -> Draft:
        agent, now_s = self._agent, self._clock_s()
        agent.require_scope(Request)
        with self._alone():
            run = None if form.action == "withdraw" else _run_of(form)
            if len(self._previewed_s) == MAX_PREVIEWS and now_s < self._previewed_s[0] + PREVIEWS_WITHIN_S:
                raise UsageError(
                    f"the desk asks for {MAX_PREVIEWS} estimates in {PREVIEWS_WITHIN_S} s at most; try again"
                )
            self._previewed_s.append(now_s)
            plan = None
            if run is None:
                plan = declaring.plan_withdrawal(
                    declaring.position(agent), agent.zone, form.start, form.blocks
                )
                run = plan.run
            draft = Draft(secrets.token_urlsafe(16), run, declaring.preview(agent, run), plan, now_s)
            self._drafts = {key: each for key, each in self._drafts.items() if self._is_fresh(each)}
            self._drafts[draft.ticket] = draft
            return draft

    def confirm(self, ticket: str) -> tuple[Draft, int]:
        """With its entry. If the pool's reply is lost, the same ticket sends the same message again."""
        with self._alone():
            if not (draft := self._drafts.get(ticket)) or not self._is_fresh(draft):
                raise UsageError("this estimate is used up or over two minutes old, so nothing more was sent")
            if ticket != self._last_tried:
                # An operator who confirms the same words anew means them anew.
                self._agent.forget_sent(type(draft.run))
                self._last_tried = ticket
            index = self._agent.send(draft.run).index
            del self._drafts[ticket]
            return draft, index

    def _is_fresh(self, draft: Draft) -> bool:
        return self._clock_s() < draft.made_s + TICKET_LIFETIME_S

    @contextmanager
    def _alone(self) -> Iterator[None]:
        if not self._busy.acquire(blocking=False):
            raise UsageError("the pool has yet to answer the last thing asked from this desk; try again")
        try:
            yield
        finally:
            self._busy.release()


def _run_of(form: Form) -> Run:
    start, blocks, way = form.start, form.blocks, form.direction
    if start is None or blocks is None:
        raise UsageError("give the first block, and how many")
    if form.action == "decline":
        return Decline(start, blocks, way, not form.undo)
    if form.action == "cut":
        import_kw, export_kw = _kw(form.import_mw), _kw(form.export_mw)
        if form.undo != (import_kw is None and export_kw is None):
            raise UsageError("give an import limit, an export limit or both")
        if not (reason := form.reason.strip()):
            raise UsageError("give a reason, which every party will see")
        if form.neighbour:
            return TieCut(start, blocks, form.neighbour, (import_kw,) * blocks, (export_kw,) * blocks, reason)
        return LimitCut(start, blocks, import_kw, export_kw, reason)
    power_kw = _kw(form.power_mw)
    if power_kw is None or (form.action == "request" and not power_kw):
        raise UsageError("give the MW" + " as more than zero" * (power_kw == 0))
    return (Request if form.action == "request" else OwnUse)(start, blocks, way, power_kw)


def _kw(power_mw: Decimal | None) -> int | None:
    if power_mw is not None and not (power_mw.is_finite() and 0 <= power_mw <= mw(MAX_KW)):
        raise UsageError(f"{power_mw} is not a number of MW from 0 to {mw(MAX_KW):,.0f}")
    return None if power_mw is None else kw_from_mw(power_mw)
