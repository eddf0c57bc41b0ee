"""Nobody shifts a burden onto the others. These pools are sized for real, from made-up histories."""

from contextlib import closing

import numpy as np
import pytest

from rules.calendar import DAY
from rules.messages.computed import Allocation
from rules.messages.governance import Terms, TermsChange
from rules.messages.series import Actuals, Forecast, History, PastForecast
from tests.harness import MEMBERS, MONDAY, WIND_ONLY, SmallPool
from tests.rules.book.live import VERSION_2, falling, interchanges_mw, live, steady
from tests.rules.book.stories import booked, first_flows

FLAT_KW = (500_000,) * 24


@pytest.fixture
def allocated(tmp_path):
    """Each member of `resources` forecasts 500 MW of them, and has missed by about 30 MW for a month."""
    pools = []

    def make(resources, members=MEMBERS, method="enernex", before_the_gate=lambda pool: None):
        product = f'[[products]]\nname = "spinning"\nmethod = "{method}"\nsigmas = 2\ncapacity_percent = 10\n'
        pools.append(pool := SmallPool(tmp_path / str(len(pools)), VERSION_2, members, product))
        days = [MONDAY - back * DAY for back in range(2, 33)]
        for seed, (name, own) in enumerate(resources.items()):
            draw = np.random.default_rng(seed)

            def readings_kw(draw=draw):
                return tuple(draw.normal(500_000, 30_000, 24).astype(int).tolist())

            pool[name].send(
                History(
                    tuple(PastForecast(day, dict.fromkeys(own, FLAT_KW)) for day in days),
                    tuple(Actuals(day, 60, {each: readings_kw() for each in own}) for day in days),
                )
            )
            pool[name].send(Forecast(MONDAY, dict.fromkeys(own, FLAT_KW)))
        before_the_gate(pool)
        pool.run_until("01 12:00")
        return pool

    yield make
    for each in pools:
        with closing(each):
            assert each.findings() == []


def at_ten_kw(pool, figure):
    return {name: kw[10] for name, kw in getattr(pool.computed(Allocation)[0].products[0], figure).items()}


@pytest.mark.parametrize("capacity_kw", [1_000_000, 10_000_000])
def test_a_member_without_history_holds_its_own_figure_and_changes_nobody_elses(allocated, capacity_kw):
    winds = dict.fromkeys(MEMBERS, ("wind",))
    without = at_ten_kw(allocated(winds), "requirement_kw")
    pool = allocated(
        winds,
        (*MEMBERS, "oak"),
        before_the_gate=lambda pool: pool["oak"].send(TermsChange("oak", MONDAY, Terms(0, capacity_kw))),
    )
    assert at_ten_kw(pool, "requirement_kw") == pytest.approx(without | {"oak": capacity_kw // 10}, abs=1)
    assert without["ash"] < 0.7 * at_ten_kw(pool, "standalone_kw")["ash"]
    assert at_ten_kw(pool, "entitlement_kw")["oak"] == at_ten_kw(pool, "obligation_kw")["oak"] == 0


@pytest.mark.parametrize("method", ["ercot", "nyiso", "wwsis"])
@pytest.mark.parametrize("own", [("wind", "load"), ("load",)], ids=["wind and load", "load alone"])
def test_a_member_sized_on_load_may_draw_its_entitlement_for_a_load_error(allocated, method, own):
    members = dict.fromkeys(MEMBERS, WIND_ONLY) | {"ash": WIND_ONLY if "wind" in own else Terms(0, 0)}
    pool = allocated(dict.fromkeys(MEMBERS, ("wind", "load")) | {"ash": own}, members, method)
    entitlement_mw = at_ten_kw(pool, "entitlement_kw")["ash"] // 1000
    pool.request("ash", entitlement_mw)
    pool.run_until("03 01:00")
    load_kw = (500_000 + at_ten_kw(pool, "standalone_kw")["ash"],) * 24
    pool["ash"].send(Actuals(MONDAY, 60, dict.fromkeys(own, FLAT_KW) | {"load": load_kw}))
    pool.run_until("05 00:00")
    assert first_flows(pool).firm_kw == {"ash": entitlement_mw * 1000}
    assert entitlement_mw > 5
    assert booked(pool, "energy")["ash"] == -50 * entitlement_mw
    assert booked(pool, "leaning") == {}


@pytest.mark.parametrize(("export_limit_kw", "is_lent_to"), [(None, True), (0, False)])
def test_a_member_that_may_export_nothing_is_lent_nothing(make_pool, export_limit_kw, is_lent_to):
    terms = Terms(0, 1_000_000, export_limit_kw=export_limit_kw)
    pool = make_pool(VERSION_2, dict.fromkeys(MEMBERS, WIND_ONLY) | {"ash": terms})
    pool.open_first_day()
    pool.run_until("02 05:00")
    live(pool, "02 11:00", ash=falling(340), birch=steady(500), cedar=steady(500))
    entitlement_mw = at_ten_kw(pool, "entitlement_kw")["ash"] / 1000
    assert (interchanges_mw(pool, "02 11:00")["ash"] > entitlement_mw + 1) == is_lent_to


def test_the_tally_of_coverage_counts_the_load_that_reserve_was_sized_on(allocated):
    pool = allocated(dict.fromkeys(MEMBERS, ("wind", "load")), dict.fromkeys(MEMBERS, WIND_ONLY), "ercot")
    pool.run_until("03 01:00")
    for name in MEMBERS:
        load_kw = (900_000,) * 6 + FLAT_KW[6:] if name == "ash" else FLAT_KW
        pool[name].send(Actuals(MONDAY, 60, {"wind": FLAT_KW, "load": load_kw}))
    pool.run_until("05 00:00")
    covered = {name: each.covered_hours for name, each in pool.book.tallies["up"].items()}
    assert covered == {"ash": 18, "birch": 24, "cedar": 24, "pool": 18}
