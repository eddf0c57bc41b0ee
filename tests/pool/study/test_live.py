from contextlib import closing
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest

from participants.agent import daily
from participants.readers.prices import PriceSeries
from pool.inputs.datafolder import MemberData, capacity_kw
from pool.study.backtest import backtest
from pool.study.outlooks import Watcher
from pool.study.results import Tariff
from rules.calendar import BLOCK, DAY, HOUR, MINUTE, day_end, day_of, day_start
from rules.limits import UNLIMITED, Limits
from rules.messages.governance import Terms
from rules.messages.series import Telemetry
from rules.rulebook.toml import parse_rulebook
from rules.units import kw_from_mw
from tests.harness import SmallPool
from tests.pool.study.folders import (
    FIRST_SIZED,
    HOURS,
    START,
    drift_mw,
    drifting,
    plan,
    series,
    studied,
    wind,
)
from tests.rules.book.stories import tie

ZONE = "Europe/Berlin"
# The clocks change on the second day.
LAST_DAY = date(2024, 4, 2)
BOTH_WAYS = "".join(
    f'[[products]]\nname = "all"\nmethod = "ercot"\ncoverage = 0.9\ndirection = "{each}"\n'
    for each in ("up", "down")
)
REGULATION = '[[products]]\nname = "fast"\nkind = "regulation"\nmethod = "ercot"\nsigmas = 1\narrangement = "a group"\n'
CHAIN = tie("ash", "birch", 60) + tie("birch", "cedar", 25)


def backtested(members, *arguments, **options):
    planned = plan(members, *arguments, **options)
    watcher = Watcher(planned.data, planned.period)
    return [
        backtest(planned.data, planned.period, each, watcher, lambda days: None)
        for each in planned.rulebooks.values()
    ]


def with_load(member, errors_mw, step_minutes):
    forecast, actual = series(np.full(HOURS, 3000)), series(3000 + errors_mw, step_minutes)
    return MemberData(member.forecast | {"load": forecast}, member.actual | {"load": actual})


def awkward_members():
    """Three steps, load, a spike, a frozen meter, and a gap long enough to cost its member non-firm energy."""
    gappy_mw, stuck_mw = drift_mw(1, HOURS * 3), drift_mw(2, HOURS * 12)
    gappy_mw[(30 * 24 + 2) * 3 : (30 * 24 + 9) * 3] = np.nan
    stuck_mw[31 * 288 : 31 * 288 + 24] = 300
    stuck_mw[32 * 288 : 32 * 288 + 6] += 900
    sun_mw = 400 * np.sin((np.arange(HOURS) % 24 - 6) * np.pi / 12).clip(0).round(3)
    sunny = MemberData({"solar": series(sun_mw)}, {"solar": series(sun_mw * (1 - drift_mw(3, HOURS) / 500))})
    return {
        "ash": wind(gappy_mw, 20),
        "birch": with_load(wind(stuck_mw, 5), drift_mw(4, HOURS * 12), 5),
        "cedar": sunny,
    }


def send_telemetry(pool, name, actual):
    """Whatever is new of the last hour's readings."""
    step = next(iter(actual.values())).step_minutes * MINUTE
    member, now = pool.book.members[name], pool.clock.time
    end = now - (now - START) % step
    starts = [end - back * step for back in range(HOUR // step, 0, -1)]
    starts = [each for each in starts if each >= day_start(FIRST_SIZED, ZONE)]
    power_kw = {
        resource: tuple(kw_from_mw(one.power_mw[at]) if at in one.power_mw else None for at in starts)
        for resource, one in actual.items()
    }
    acknowledged = max((entry for entry, _ in member.unacknowledged), default=0)
    is_new = starts and not (member.feed and member.feed.age_minutes(end) <= 0)
    if is_new and all(values[-1] is not None for values in power_kw.values()):
        pool[name].send(Telemetry(starts[0], step // MINUTE, power_kw, acknowledged=acknowledged))


def dispatches_of_a_real_pool(folder, members, products, limits):
    terms = {
        name: Terms(*capacity_kw(data).values(), *limits.get(name, UNLIMITED).facing("up"))
        for name, data in members.items()
    }
    rules, eve = f'version = 2\ntimezone = "{ZONE}"\n', FIRST_SIZED - DAY
    with closing(SmallPool(folder, rules, terms, products, FIRST_SIZED)) as pool:
        for name, data in members.items():
            history = daily.history_parts(data.forecast, data.actual, START.date(), eve - DAY, ZONE)
            for part in history + daily.history_parts(data.forecast, {}, eve, eve, ZONE):
                pool[name].send(part)
            for ahead in range((LAST_DAY - FIRST_SIZED).days + 1):
                pool[name].send(daily.forecast_for(data.forecast, FIRST_SIZED + ahead * DAY, ZONE))
        start, unmetered, dispatches = day_start(FIRST_SIZED, ZONE), eve, []
        while start < day_end(LAST_DAY, ZONE):
            pool.run_until(pool.book.cutoff(start) - MINUTE)
            for name, data in members.items():
                send_telemetry(pool, name, data.actual)
            if pool.clock.time > day_end(unmetered, ZONE):
                for name, data in members.items():
                    pool[name].send(daily.actuals_for(data.actual, unmetered, ZONE))
                unmetered += DAY
            pool.run_until(pool.book.cutoff(start))
            block = pool.book.days[day_of(start, ZONE)].blocks.get(start)
            dispatches.append(block and block.dispatch)
            start += BLOCK
        return dispatches


def test_the_study_dispatches_what_a_real_pool_does_to_the_kw(tmp_path):
    """On ties, part of which shared regulation keeps free, and with one member's own limits."""
    products, limits = BOTH_WAYS + REGULATION + CHAIN, {"birch": Limits(70_000, 45_500)}
    members = awkward_members()
    dispatches = dispatches_of_a_real_pool(tmp_path, members, products, limits)
    outlooks = [outlook for each in dispatches if each for outlook in each.outlooks.values()]
    assert {each.state for each in outlooks} == {"fresh", "late", "frozen", "doubtful"}
    assert any(each.firm_only for each in dispatches if each)
    real_kw = [[each.interchange_kw(name) if each else 0 for each in dispatches] for name in members]
    assert np.count_nonzero(real_kw) > len(dispatches)
    rulebooks = [("ours", parse_rulebook("version = 2\n" + products))]
    (tested,) = backtested(
        members, rulebooks=rulebooks, limits=limits, zone=ZONE, first=FIRST_SIZED, last=LAST_DAY
    )
    assert [each.on_load for each in tested.sized] == [{"birch"}] * 4
    assert np.rint(tested.deployment.interchange_mw * 1000).tolist() == real_kw


@pytest.mark.parametrize(
    ("step_minutes", "ends_at_minute", "first_block_changed", "has_forecast"),
    # Cut-offs are at 10, 25, 40 and 55 minutes past, for the blocks at 30, 45, 60 and 75.
    [(5, 5, 2, True), (5, 10, 3, True), (15, 15, 3, True), (60, 60, 6, True), (15, 15, 3, False)],
)
def test_a_reading_changes_no_interchange_whose_cut_off_came_before_its_end(
    step_minutes, ends_at_minute, first_block_changed, has_forecast
):
    hour = 32 * 24 + 14

    def interchanges_mw(change_mw):
        errors_mw = drift_mw(1, HOURS * 60 // step_minutes)
        errors_mw[(hour * 60 + ends_at_minute) // step_minutes - 1] += change_mw
        north = wind(errors_mw, step_minutes)
        members = {"north": north if has_forecast else MemberData({}, north.actual), **drifting(2)}
        (tested,) = backtested(members, first=date(2024, 4, 1), last=LAST_DAY)
        return tested.deployment.interchange_mw

    changed = np.flatnonzero((interchanges_mw(0) != interchanges_mw(800)).any(axis=0))
    assert changed[0] == (hour - 31 * 24) * 4 + first_block_changed


def test_outlooks_shared_between_rulebooks_are_those_of_each_by_itself():
    members, rulebooks = (
        drifting(1, 2),
        [
            (name, parse_rulebook(f'version = 2\n[[products]]\nname = "all"\nmethod = "static"\n{keys}'))
            for name, keys in (
                ("low", "sigmas = 1"),
                ("high", "sigmas = 3"),
                ("early", "sigmas = 3\n[deployment]\ncutoff_minutes = 50"),
            )
        ],
    )
    for together, rulebook in zip(backtested(members, rulebooks=rulebooks), rulebooks, strict=True):
        (apart,) = backtested(members, rulebooks=[rulebook])
        assert (together.deployment.interchange_mw == apart.deployment.interchange_mw).all()


@pytest.mark.parametrize(("version", "unserved_mwh"), [(1, 0), (2, 70)])
def test_load_counts_alone_and_pooled_alike_where_it_was_sized_on(version, unserved_mwh):
    load_errors_mw = np.zeros(HOURS)
    load_errors_mw[-1] = 70
    members = {"north": with_load(wind(np.zeros(HOURS)), load_errors_mw, 60), "south": wind(np.zeros(HOURS))}
    found = studied(members, rulebooks=[("ours", parse_rulebook(f"version = {version}\n{BOTH_WAYS}"))])[0]
    north = found.methods["ours"].members["north"]
    assert north.unserved_alone_mwh == north.unserved_mwh == unserved_mwh


def test_energy_is_bought_at_the_common_price_and_payments_sum_to_zero():
    rulebook = parse_rulebook("version = 2\n[price]\nper_mwh = 30\nadder_per_mwh = 5\n" + BOTH_WAYS)
    members, options = drifting(1, 2), {"rulebooks": [("ours", rulebook)], "last": LAST_DAY}
    first_day = PriceSeries(60, {START + timedelta(days=29, hours=hour): Decimal(-15) for hour in range(24)})
    found = studied(members, tariff=Tariff(2, 1000, None), prices=first_day, **options)[0].methods["ours"]
    import_mwh = backtested(members, **options)[0].deployment.interchange_mw[0] / 4
    cost, service = found.live.net_costs["area-1"], found.members["area-1"]
    assert cost.energy == pytest.approx(-10 * import_mwh[:96].sum() + 35 * import_mwh[96:].sum())
    assert cost.energy == pytest.approx(-found.live.net_costs["area-2"].energy)
    assert (cost.bought_mwh, cost.sold_mwh) == (service.moved_mwh, found.down.members["area-1"].moved_mwh)
    assert cost.total == pytest.approx(
        cost.energy + 2 * 96 * service.held_mw + 1000 * service.unserved_live_mwh
    )
    assert found.value.live.scarcity == pytest.approx(1000 * found.unserved_live_mwh)
    assert found.value.saving_live == pytest.approx(found.value.alone.total - found.value.live.total)
