"""What the coordinator owes, and when. Every task yields exactly one entry."""

from datetime import datetime
from enum import IntEnum

import msgspec


class Duty(IntEnum):
    """In the order in which duties that fall due together are done."""

    ALLOCATION = 1
    DISPATCH = 2
    SETTLEMENT = 3
    ADJUSTMENT = 4
    STATEMENT = 5


class Task(msgspec.Struct, frozen=True, order=True):
    due: datetime
    duty: Duty
    # The day or block, in ISO form.
    subject: str
    member: str = ""

    def __str__(self) -> str:
        return _name(self.duty, self.subject, self.member)


def _name(duty: Duty, subject: str, member: str) -> str:
    return f"{duty.name.lower()} of {subject}" + (f" for {member}" if member else "")


class Agenda(msgspec.Struct):
    tasks: dict[str, Task] = {}
    # Asked for before every message, so it is kept rather than searched for.
    first: Task | None = None

    def add(self, task: Task) -> None:
        """Add a task, or move it to a new time."""
        self.drop(task)
        self.tasks[str(task)] = task
        if self.first is None or task < self.first:
            self.first = task

    def drop(self, task: Task) -> None:
        """Drop a task, whenever it is due."""
        dropped = self.tasks.pop(str(task), None)
        if dropped is not None and dropped == self.first:
            self.first = min(self.tasks.values(), default=None)

    def find(self, duty: Duty, subject: str, member: str = "") -> Task | None:
        return self.tasks.get(_name(duty, subject, member))

    def due_by(self, time: datetime) -> Task | None:
        return self.first if self.first and self.first.due <= time else None

    def of(self, duty: Duty) -> list[Task]:
        return sorted(task for task in self.tasks.values() if task.duty == duty)
