import msgspec
import pytest

from participants.agent.declaring import position, preview
from participants.protocol.position import Preview
from rules.messages.computed import Settlement
from rules.messages.operation import Decline, LimitCut, OwnUse, Request, TieCut
from tests.harness import MONDAY, ONE_PRODUCT, at
from tests.live import open_pool, quarter_hours
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import tie

TEN = at("02 10:00")


RUNS = LimitCut(TEN, 6, None, 5_000, "Storm"), OwnUse(TEN, 6, "up", 60_000), Request(TEN, 6, "up", 10_000)
# Birch's tie to cedar is ample, but leads to no need.
CHAIN = tie("ash", "birch", 100) + tie("birch", "cedar", 100)


@pytest.mark.parametrize(
    ("rules", "ties", "run"),
    [
        *((rules, "", run) for rules in ("", VERSION_2) for run in RUNS),
        (VERSION_2, CHAIN, TieCut(TEN, 6, "ash", (None,) * 6, (0, 0, 0, 8_000, 8_000, None), "Storm")),
    ],
)
def test_the_charge_foretold_is_the_charge_settled(make_pool, rules, ties, run):
    """Ash's need is real. Birch's meter shows no shortfall."""
    pool = make_pool(rules, products=ONE_PRODUCT + ties)
    pool.open_first_day()
    pool.request("ash", 30, blocks=6)
    pool.run_until("02 09:00")
    before = msgspec.msgpack.encode((pool.book.days, pool.book.agenda))
    previewed = preview(pool["birch"], run)
    assert msgspec.msgpack.encode((pool.book.days, pool.book.agenda)) == before
    pool["birch"].send(run)
    assert previewed.changes and not preview(pool["birch"], run).changes
    pool.run_until("03 01:00")
    for name, output_mw in {"ash": 400, "birch": 500, "cedar": 500}.items():
        pool.actuals(name, output_mw)
    pool.run_until("05 01:00")
    (settled,) = pool.computed(Settlement, MONDAY)
    charged_cents = {
        charge: -sum(
            each.postings_cents.get("birch", 0) for each in settled.transactions if each.item == charge
        )
        for charge in ("leaning", "non-delivery")
    }
    assert {each.charge: each.amount_cents for each in previewed.exposures} == {
        charge: cents for charge, cents in charged_cents.items() if cents
    }
    assert all(0 < each.amount_cents <= each.most_amount_cents for each in previewed.exposures)


def test_what_is_free_has_no_exposure_and_what_would_be_refused_is(make_pool, refused):
    ash = open_pool(make_pool, "02 09:00")["ash"]
    for run in (Decline(TEN, 4, "up"), Request(TEN, 4, "up", 0), LimitCut(TEN, 4, 0, 100_000, "Ample")):
        assert preview(ash, run).exposures == ()
    with refused("cutoff-passed"):
        preview(ash, Decline(at("02 09:15"), 4, "up"))
    with refused("above-capacity"):
        preview(ash, Request(TEN, 4, "up", 10**9))
    with refused("malformed"):
        ash.connection.post("/v1/preview", b'{"kind": "request", "body": {"blocks": 0}}', Preview)


def test_a_position_has_the_shortfall_as_read_and_the_outlook_so_far(make_pool):
    pool = open_pool(make_pool)
    quarter_hours(pool, "ash", "02 09:30", 490, 480)
    now = position(pool["ash"])
    assert list(now.shortfall_kw.values()) == [10_000] * 3 + [20_000] * 3
    assert [each.start for each in now.blocks if each.outlook] == [now.next_block] == [at("02 10:30")]


def test_a_long_cut_is_cleared_for_eight_hours_and_bounded_for_all(make_pool):
    previewed = preview(open_pool(make_pool, "02 09:00")["ash"], LimitCut(TEN, 200, 0, 0, "Storm"))
    assert (len(previewed.blocks), previewed.later_blocks) == (32, 24)
    # In each of the allocated day's 14 hours it owes 32 MW, and the first MWh is free.
    assert previewed.exposures[0].most_energy_wh == 14 * 31_000_000
