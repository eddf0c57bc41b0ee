"""Gates and blocks on a network with twice as many ties as members, from the tick to the durable commit."""

import random
import statistics
import tempfile
from collections import defaultdict
from decimal import Decimal
from functools import partial
from pathlib import Path
from unittest.mock import patch

from msgspec.structs import replace

from pool.administration.administrator import administering
from pool.demo.run import Demo
from pool.demo.scenario import made_up
from rules.book.agenda import Duty
from rules.book.rooms import room_in
from rules.rulebook.model import Tie
from rules.rulebook.toml import parse_rulebook
from tests.benchmarks.ledgers import submit_for
from tests.benchmarks.running import timed

MEMBERS = (30, 100, 300)
DAYS = 3
# Of the smaller end's capacity.
TIE_PERCENT = (0.1, 1.5)
SEVERAL_TIES = 5


def measure(members):
    scenario = made_up(members, 1, parse_rulebook("version = 2"), None, DAYS)
    scenario = replace(scenario, rulebook=replace(scenario.rulebook, ties=_ties(scenario.terms)))
    taken_s, full = defaultdict(list), []
    with (
        tempfile.TemporaryDirectory() as folder,
        patch("pool.demo.run.administering", lambda *given, durable: administering(*given)),
        Demo.open(scenario, Path(folder)) as demo,
    ):
        submit_for(demo)
        demo.coordinator.tick = partial(_timed_tick, demo.coordinator, taken_s)
        demo.run_to_morning_after(scenario.days[-2])
        with demo.coordinator.viewing() as book:
            for day in book.days.values():
                full += [_full_ties(book, each.dispatch) for each in day.blocks.values() if each.dispatch]
    blocks_ms = [1000 * each for each in taken_s[Duty.DISPATCH]]
    congested_ms = [ms for ms, count in zip(blocks_ms, full, strict=True) if count >= SEVERAL_TIES]
    yield f"blocks with {SEVERAL_TIES} or more ties full, of {len(full)}", len(congested_ms), ""
    yield "most ties full", max(full), ""
    yield "clearing those, median", statistics.median(congested_ms), "ms"
    yield "clearing any block, slowest", max(blocks_ms), "ms"
    yield "first gate, which learns from the history", taken_s[Duty.ALLOCATION][0], "s"
    yield "later gates, slowest", max(taken_s[Duty.ALLOCATION][1:]), "s"


def _ties(terms):
    """A ring, and as many ties again that each skip a few members, as neighbours on a map would."""
    chance, names = random.Random(1), sorted(terms)
    size_mw = {name: (each.solar_kw + each.wind_kw) / 1000 for name, each in terms.items()}
    pairs = [
        (name, names[(at + skip) % len(names)])
        for at, name in enumerate(names)
        for skip in (1, chance.randint(2, 9))
    ]
    return tuple(
        Tie(pair, Decimal(round(min(map(size_mw.get, pair)) * chance.uniform(*TIE_PERCENT) / 100)))
        for pair in pairs
    )


def _timed_tick(coordinator, taken_s):
    with coordinator.viewing() as book:
        duty = book.agenda.first.duty
    taken_s[duty].append(timed(coordinator.catch_up))


def _full_ties(book, dispatch):
    network = room_in(book, dispatch.start).network
    return sum(
        kw == network[one][other] for one, ties in dispatch.ties_kw.items() for other, kw in ties.items()
    )
