"""What the coordinator says of its own service. Each entry comes before the work that it bears on."""

from rules.record import Record, Text, Time


class Outage(Record, frozen=True):
    """Members may have been unable to reach the pool since the entry before."""

    since: Time
    # An administrator's command wrote this with the daemon still down. Another entry ends it.
    ongoing: bool


class Failure(Record, frozen=True):
    """The task that is due could not be done, by a fault in the software, and is set aside."""

    task: Text
    reason: Text
