"""A member's word on one of its ties."""

from participants.agent.agent import Agent
from participants.agent.timetable import Timetable
from participants.errors import NothingYetError, UsageError
from participants.output.declarations import span_text
from rules.calendar import BLOCK, local_text
from rules.messages.operation import Delivery, Run


def report_on_tie(agent: Agent, neighbour: str, run: Run, power_kw: int) -> Delivery:
    """That this much crossed the tie, in the direction in which it was scheduled."""
    end = run.start + run.blocks * BLOCK
    blocks = Timetable(agent, agent.status()).blocks(run.start, end)
    used = [each.dispatch for each in blocks if each.rulebook.ties]
    import_kw = {each.start: kw for each in used if (kw := each.borders_kw(agent.name).get(neighbour))}
    if not import_kw:
        others = sorted({other for each in used for other in each.borders_kw(agent.name)})
        raise NothingYetError(
            f"nothing was scheduled on a tie to {neighbour!r} {span_text(run.start, end, agent.zone)}"
            + f"; the ties in use were to {', '.join(others)}" * bool(others)
        )
    is_import = next(iter(import_kw.values())) > 0
    if turn := next((start for start, kw in import_kw.items() if (kw > 0) != is_import), None):
        raise UsageError(
            f"the schedule on the tie to {neighbour} turns round at {local_text(turn, agent.zone)}; "
            "report each direction by itself"
        )
    sender, taker = (neighbour, agent.name) if is_import else (agent.name, neighbour)
    return Delivery(run.start, run.blocks, "up", sender, power_kw, taker)
