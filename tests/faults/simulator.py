"""Run a pool's days through faults chosen by a seed, or through one fault at each write in turn.

    python -m tests.faults.simulator --seeds 1000
    python -m tests.faults.simulator --sweep

Even seeds run version 1 of the rules, and odd ones version 2. There one member works through a delegate, whose
scopes it widens, and revokes another.
Keys and message ids are fresh in every run, but nothing branches on them: a seed repeats its faults.
"""

import argparse
import logging
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import partial
from itertools import count
from pathlib import Path

from rules.calendar import DAY
from rules.messages.governance import AuditorEnrolment, DelegateRevocation, Delegation, RollCall
from rules.messages.message import ADMINISTRATOR, COORDINATOR
from rules.messages.operation import Request
from rules.messages.series import Actuals, Forecast, Telemetry
from tests.faults.injection import FAULTS_AT, Injector
from tests.faults.world import DAEMON, World
from tests.harness import MEMBERS, MONDAY, SmallPool, at

RULES = '[settlement]\nperiod = "day"\nmetering_days = 1\ndispute_days = 1\n'
# The first day's statements are final by then.
END = at("05 07:00")
# Under version 2 each jump between stages is an outage, which puts the settlement off.
GRACE = 3 * DAY
# A catch-up is one transaction of many statements, which must still get through now and then.
WEIGHTS = {"request": 3, "statement": 0.3}


def run_seed(seed, folder):
    """Raises `ViolationError`, or returns the faults injected and the kinds of entry recorded."""
    rng = random.Random(seed)
    rate = rng.choice((0.01, 0.02, 0.04))

    def plan(place):
        return rng.choice(FAULTS_AT[place]) if rng.random() < rate * WEIGHTS.get(place, 1) else None

    with _world(folder, plan, MEMBERS, version=1 + seed % 2) as world:
        stages = _days(world, rng)
        fatal = rng.randrange(len(stages))
        for number, (start, commands) in enumerate(stages):
            if number == fatal:
                world.back_up()
            with world.injector.installed():
                world.pool.clock.time = max(world.pool.clock.time, start)
                world.complete(rng.sample(commands, len(commands)), partial(_meanwhile, world, rng))
            if number == fatal:
                world.lose_store()
        return world.injector.injected, _finish(world, END, GRACE * (seed % 2))


def sweep(folder, every=1, only=FAULTS_AT):
    """One short story, once for each write and each fault that can strike it. Returns the faults injected."""
    places, injected = [], Counter()
    _short_story(folder / "unharmed", places.append)
    strikes = defaultdict(list)
    for nth, place in enumerate(places):
        for fault in only.get(place, ()):
            strikes[fault].append(nth)
    # A sample still has every kind of fault.
    for nth, fault in ((nth, fault) for fault, at_places in strikes.items() for nth in at_places[::every]):
        try:
            injected += _short_story(folder / f"{nth} {fault}", partial(_only, nth, fault, count()))
        except Exception as error:
            error.add_note(f"{fault} at place {nth}, {places[nth]}")
            raise
    return injected


def _only(nth, fault, counter, place):
    return fault if next(counter) == nth else None


def _short_story(folder, plan):
    with _world(folder, plan, MEMBERS[:1]) as world:
        with world.injector.installed():
            world.complete([partial(world.send, "ash", Forecast(MONDAY, {"wind": (500_000,) * 24}))])
            world.complete([partial(world.rotate, "ash"), partial(world.rotate, COORDINATOR)])
            world.pool.clock.time = at("01 12:00")
            world.complete([world.tick, world.snapshot, partial(world.verify, "ash")])
        _finish(world, at("01 13:00"))
        return world.injector.injected


@contextmanager
def _world(folder, plan, members, version=2):
    with closing(SmallPool(folder, f"version = {version}\n{RULES}", members)) as pool:
        world = World(pool, Injector(plan))
        try:
            yield world
        finally:
            world.stop_daemon()


def _days(world, rng):
    """Each stage's time and commands. No two messages are alike, so one that is recorded twice shows."""
    power_kw = iter(rng.sample(range(400_000, 500_000), 20))

    def send(name, kind, *fields, less_kw=0):
        return partial(world.send, name, kind(*fields, {"wind": (next(power_kw) - less_kw,) * 24}))

    first, second, _ = rng.sample(MEMBERS, 3)
    senders, of_delegates = _with_delegates(world, first)
    request = Request(at("02 10:00"), 2, "up", rng.randrange(1000, 90_000))
    stages = [
        (at("01 06:00"), [send(name, Forecast, MONDAY) for name in senders.values()]),
        (
            at("02 09:00"),
            [partial(world.send, senders[first], request), send(second, Forecast, MONDAY + DAY)],
        ),
        (
            at("02 09:31"),
            [partial(world.send, name, _telemetry(next(power_kw))) for name in senders.values()],
        ),
        (at("02 09:40"), [world.tick]),
        (at("02 09:56"), [world.tick]),
        (at("03 02:00"), [send(name, Actuals, MONDAY, 60, less_kw=300_000) for name in (first, second)]),
        # The revision takes the shortfall away, and so brings a charge for leaning.
        (at("04 06:00"), [send(senders[first], Actuals, MONDAY, 60)]),
    ]
    for command in (
        partial(world.rotate, rng.choice(MEMBERS)),
        partial(world.rotate, rng.choice((COORDINATOR, COORDINATOR, ADMINISTRATOR))),
        partial(world.verify, senders[first]),
        partial(world.witness, first),
        partial(world.administer, AuditorEnrolment("owl", world.pool.identity("owl").key)),
        partial(world.send, first, RollCall(second, "no answer")),
        world.snapshot,
        *of_delegates,
    ):
        rng.choice(stages)[1].append(command)
    return stages


def _with_delegates(world, member):
    """The home that sends for each member, and the commands that change its delegates."""
    pool, senders = world.pool, {name: name for name in MEMBERS}
    if pool.book.version == 1:
        return senders, []
    service = pool.delegate(member, "service", "schedule", "desk")
    pool.delegate(member, "leaver", "desk")
    pool.witness("leaver")
    changes = (
        Delegation("service", service.connection.key.public, ("schedule", "desk", "settle")),
        DelegateRevocation("leaver", "left"),
    )
    return senders | {member: "service"}, [partial(world.send, member, each) for each in changes]


def _telemetry(output_kw):
    return Telemetry(at("02 09:00"), 15, {"wind": (output_kw - 200_000, output_kw - 201_000)})


def _meanwhile(world, rng):
    clock, injected = world.pool.clock, world.injector.injected
    clock.time += timedelta(seconds=rng.randrange(90))
    if rng.random() < 0.4:
        world.skew.clear()
    if rng.random() < 0.1:
        jump = timedelta(seconds=rng.choice((-1, 1)) * rng.choice((45, 200, 3 * 3600, 26 * 3600)))
        for machine in rng.choice(([DAEMON], [rng.choice(MEMBERS)], [DAEMON, *MEMBERS])):
            world.skew[machine] = jump
        injected["clock ahead" if jump > timedelta() else "clock back"] += 1
    if rng.random() < 0.015:
        world.stop_daemon()
        clock.time += timedelta(hours=rng.choice((25, 50, 75, 8 * 24)))
        injected["days down"] += 1
    if rng.random() < 0.2:
        world.deliver_late()
    if rng.random() < 0.3:
        world.tick()


def _finish(world, end, grace=timedelta()):
    world.injector.plan = lambda place: None
    world.skew.clear()
    world.pool.clock.time = max(world.pool.clock.time, end)
    world.deliver_late()
    if grace:
        world.tick()
        world.run_on(grace)
    world.complete([partial(world.witness, name) for name in world.pool.agents if name != "leaver"])
    return world.check()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--sweep", action="store_true", help="one fault at each write in turn")
    options = parser.parse_args()
    logging.disable()
    faults, entries, failed = Counter(), Counter(), []
    if options.sweep:
        with tempfile.TemporaryDirectory() as folder:
            faults = sweep(Path(folder))
    for seed in () if options.sweep else range(options.first, options.first + options.seeds):
        with tempfile.TemporaryDirectory() as folder:
            try:
                injected, recorded = run_seed(seed, Path(folder))
            except Exception as error:
                print(f"seed {seed}: {error!r}", flush=True)
                failed.append(seed)
            else:
                faults += injected
                entries += recorded
    print(f"{faults.total():,} faults: {dict(faults.most_common())}")
    if entries:
        print(f"{entries.total():,} entries: {dict(entries.most_common())}")
    print(f"{len(failed)} failed, in {time.process_time():.0f} s of processor time")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
