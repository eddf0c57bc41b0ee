"""Wind whose errors are normal with a known deviation, so the right requirement is known too."""

from copy import deepcopy
from decimal import Decimal

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from rules.calendar import DAY, days_from
from rules.limits import Room
from rules.messages.series import Actuals, Forecast
from rules.rulebook.model import AllocationRules, ForecastRules, Product, Rulebook
from rules.schedule import allocate_day
from rules.sizing.history import RETAINED_DAYS, Archive, forget_before, record_actuals, record_forecast
from rules.sizing.requirements import DayAhead, size_day
from tests.rules.sizing.stories import TODAY, kw

LAST = TODAY - 2 * DAY
RULEBOOK = Rulebook(
    products=tuple(Product(way, direction=way, sigmas=Decimal(2)) for way in ("up", "down")),
    allocation=AllocationRules("risk-share"),
)
WIND_MW = 500 + 200 * np.sin(np.arange(24) / 3)
SUN_MW = 1000 * np.maximum(np.sin((np.arange(24) - 6) * np.pi / 12), 0).round(6)
DEVIATION = 0.15  # of the forecast
RIGHT_MW = 2 * DEVIATION * WIND_MW.mean()


@pytest.fixture
def archive():
    return Archive("UTC")


def record(
    archive, member, days, *, last=LAST, shape_mw=WIND_MW, resource="wind", bias=0, meter=None, seed=None
):
    """A day's weather depends only on the day and the seed, by default the member's name."""
    for day in days_from(last - (days - 1) * DAY, last):
        weather = np.random.default_rng([day.toordinal(), *(seed or member + resource).encode()])
        forecast_mw = shape_mw * weather.uniform(0.4, 1.6)
        actual_mw = forecast_mw * (1 - bias - DEVIATION * weather.standard_normal(24))
        record_forecast(archive, member, Forecast(day, {resource: kw(forecast_mw)}))
        readings_mw = np.maximum(meter(actual_mw) if meter else actual_mw, 0)
        record_actuals(archive, member, Actuals(day, 60, {resource: kw(readings_mw)}))


def outlook(day=TODAY, **forecasts_mw):
    power_kw = {resource: kw(mw) for resource, mw in (forecasts_mw or {"wind": WIND_MW}).items()}
    return DayAhead(Forecast(day, power_kw), {name: 2 * max(each) for name, each in power_kw.items()})


def size(archive, members="a", day=TODAY, rulebook=RULEBOOK, **forecasts_mw):
    return size_day(archive, day, {member: outlook(day, **forecasts_mw) for member in members}, rulebook)


def mean_mw(sized, member="a"):
    """Up and down."""
    return [np.mean(each.standalone_kw.get(member, each.pooled_kw)) / 1000 for each in sized]


def near(mw, share=0.15):
    return pytest.approx([mw, mw], rel=share)


def cold(archive):
    return replace(archive, memory={})


def test_it_finds_the_quantile_of_normal_errors(archive):
    record(archive, "a", 300)
    assert mean_mw(size(archive)) == near(RIGHT_MW, 0.1)


def test_a_bias_moves_reserve_from_one_direction_to_the_other(archive):
    record(archive, "a", 120, bias=0.1)
    assert mean_mw(size(archive)) == pytest.approx([RIGHT_MW + 50, RIGHT_MW - 50], abs=25)


@pytest.mark.parametrize("days", [7, 28])
def test_a_short_history_errs_on_the_safe_side(archive, days):
    record(archive, "a", days)
    sized = size(archive, rulebook=replace(RULEBOOK, forecasts=ForecastRules(min_history_days=days)))
    assert not sized[0].lacking
    assert all(0.95 * RIGHT_MW < mw < 1.35 * RIGHT_MW for mw in mean_mw(sized))


@pytest.mark.parametrize(("seed", "multiple"), [("other", 2**0.5), ("awind", 2)])
def test_only_unrelated_errors_bring_a_saving(archive, seed, multiple):
    record(archive, "a", 90)
    record(archive, "b", 90, seed=seed)
    sized = size(archive, "ab")
    assert mean_mw(sized, "pool") == near(multiple * np.mean(mean_mw(sized)), 0.07)


@pytest.mark.parametrize("times", [0.01, 1, 20])
def test_a_joiner_of_28_days_does_not_spoil_the_pool(archive, times):
    for member in "ab":
        record(archive, member, 200)
    before = size(archive, "ab")
    record(archive, "new", 28, shape_mw=times * WIND_MW)
    outlooks = {"a": outlook(), "b": outlook(), "new": outlook(wind=times * WIND_MW)}
    after = size_day(archive, TODAY, outlooks, RULEBOOK)
    assert after[0].standalone_kw["a"] == before[0].standalone_kw["a"]
    right_mw = np.hypot(np.mean(mean_mw(before, "pool")), times * RIGHT_MW)
    assert mean_mw(after, "pool") == near(right_mw, 0.02 if times < 1 else 0.15)


def test_a_member_that_leaves_takes_its_risk_along(archive):
    for member in "abc":
        record(archive, member, 60)
    size(archive, "abc", TODAY - DAY)
    assert size(archive, "ab") == size(cold(archive), "ab")
    assert set(archive.memory["adaptive/1"]) == {"member/a", "member/b", "pool"}


@pytest.mark.parametrize("zeros_before", [True, False])
@pytest.mark.parametrize("days", [0, 3, 30])
def test_a_resource_that_appears_is_covered_from_its_first_day(archive, days, zeros_before):
    record(archive, "a", 90)
    if zeros_before:
        record(archive, "a", 90, resource="solar", shape_mw=0 * SUN_MW)
    record(archive, "a", days, resource="solar", shape_mw=3 * SUN_MW)
    up, down = size(archive, wind=WIND_MW, solar=3 * SUN_MW)
    noon_mw = [each.standalone_kw["a"][12] / 1000 for each in (up, down)]
    assert noon_mw == near(2 * DEVIATION * np.hypot(WIND_MW[12], 3000), 0.35)


def test_a_resource_that_is_gone_needs_nothing(archive):
    record(archive, "a", 90)
    record(archive, "a", 80, resource="solar", shape_mw=3 * SUN_MW, last=LAST - 10 * DAY)
    assert mean_mw(size(archive)) == near(RIGHT_MW, 0.2)


@pytest.mark.parametrize("days", [0, 5, 40])
def test_the_requirement_grows_with_capacity(archive, days):
    record(archive, "a", 150)
    record(archive, "a", days, shape_mw=3 * WIND_MW)
    assert mean_mw(size(archive, wind=3 * WIND_MW)) == near(3 * RIGHT_MW, 0.25)


FAULTS = {
    "silent": lambda mw: mw * np.nan,
    "every other hour missing": lambda mw: np.where(np.arange(24) % 2, mw, np.nan),
    "stuck": lambda mw: np.full(24, 321),
    "stuck at zero": lambda mw: 0 * mw,
    "stuck since morning": lambda mw: np.where(np.arange(24) < 8, mw, 1234),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("days", [3, 45])
def test_a_faulty_meter_hardly_moves_the_requirement(archive, fault, days):
    sound = deepcopy(archive)
    record(sound, "a", 120)
    record(archive, "a", 120 - days, last=LAST - days * DAY)
    record(archive, "a", days, meter=FAULTS[fault])
    assert mean_mw(size(archive)) == pytest.approx(mean_mw(size(sound)), rel=0.12)


def test_a_meter_that_never_worked_still_leaves_a_requirement(archive):
    record(archive, "a", 40, meter=FAULTS["stuck"])
    assert all(RIGHT_MW < mw < 2 * RIGHT_MW for mw in mean_mw(size(archive)))


def test_one_reading_in_the_wrong_unit_does_little(archive):
    record(archive, "a", 120)
    before_mw = mean_mw(size(archive))
    record(archive, "a", 1, meter=lambda mw: mw * np.where(np.arange(24) == 12, 1000, 1))
    assert mean_mw(size(archive)) == pytest.approx(before_mw, rel=0.15)


@pytest.mark.parametrize("method", ["adaptive", "enernex", "wwsis", "nyiso", "ercot", "static"])
def test_a_member_with_only_load_adds_no_risk_of_solar_or_wind(archive, method):
    rulebook = Rulebook(products=(Product("up", method=method, sigmas=Decimal(2)),))
    record(archive, "a", 60)
    for day in days_from(LAST - 59 * DAY, LAST):
        record_forecast(archive, "town", Forecast(day, {"load": kw(WIND_MW)}))
        record_actuals(archive, "town", Actuals(day, 60, {"load": kw(WIND_MW)}))
    (sized,) = size_day(archive, TODAY, {"a": outlook(), "town": outlook(load=WIND_MW)}, rulebook)
    assert (sized.lacking, sized.standalone_kw["town"]) == ({}, (0,) * 24)
    assert sized.pooled_kw == sized.standalone_kw["a"]


def stormy_and_calm_mw(archive, *, telling):
    """Errors are three times as large on some days. Quantiles may or may not tell which."""

    def forecast(day, forecast_mw, deviation):
        quantiles = {
            10: kw(forecast_mw * (1 - 1.28 * deviation)),
            90: kw(forecast_mw * (1 + 1.28 * deviation)),
        }
        return Forecast(day, {"wind": kw(forecast_mw)}, quantiles_kw={"wind": quantiles})

    weather = np.random.default_rng(1)
    for day in days_from(LAST - 150 * DAY, LAST):
        true, unrelated = weather.choice([0.07, 0.21], 2)
        record_forecast(archive, "a", forecast(day, WIND_MW, true if telling else unrelated))
        actual_mw = WIND_MW * np.maximum(1 - true * weather.standard_normal(24), 0)
        record_actuals(archive, "a", Actuals(day, 60, {"wind": kw(actual_mw)}))
    outlooks = [replace(outlook(), forecast=forecast(TODAY, WIND_MW, each)) for each in (0.21, 0.07)]
    return [mean_mw(size_day(archive, TODAY, {"a": each}, RULEBOOK))[0] for each in outlooks]


def test_quantiles_that_tell_stormy_days_from_calm_are_followed(archive):
    assert stormy_and_calm_mw(archive, telling=True) == pytest.approx([210, 70], rel=0.2)


def test_quantiles_that_tell_nothing_are_ignored(archive):
    stormy_mw, calm_mw = stormy_and_calm_mw(archive, telling=False)
    assert stormy_mw == pytest.approx(calm_mw, rel=0.15)


def test_risk_share_puts_more_on_members_that_err_together(archive):
    for member, seed in {"a": "coast", "b": "coast", "c": "inland"}.items():
        record(archive, member, 90, seed=seed)
    sized = size(archive, "abc")
    risk_mw = {member: np.mean(each) / 1000 for member, each in sized[0].risk_kw.items()}
    # The variance is (1 + 1)² + 1² of one member's, and parts of 2, 2 and 1 make it up.
    part_mw = RIGHT_MW / 2 / 5**0.5
    assert risk_mw == pytest.approx({"a": 2 * part_mw, "b": 2 * part_mw, "c": part_mw}, rel=0.15)
    up, _ = allocate_day(sized, dict.fromkeys("abc", kw(WIND_MW)), [Room()] * 24, RULEBOOK)
    held_kw = {member: sum(each) for member, each in up.requirement_kw.items()}
    assert held_kw["a"] / held_kw["c"] == pytest.approx(risk_mw["a"] / risk_mw["c"], rel=0.03)


def test_memory_changes_no_result_whatever_arrives_late(archive):
    """The steps of each day, counted from the first, cover every way in which the past can change."""
    first = TODAY - 30 * DAY
    record(archive, "a", 70, last=first - 3 * DAY)
    record(archive, "b", 40, last=first - 3 * DAY)
    changes = {
        3: {"days": 1, "last": first - DAY, "bias": 0.2},  # a revision of a recent day
        6: {"days": 3, "last": first - 20 * DAY, "bias": -0.2},  # and of old ones
        12: {"days": 2, "last": first + 8 * DAY},  # readings two days late
        22: {"days": 1, "last": first + 13 * DAY},  # and a week late
        25: {"days": 30, "last": first - 43 * DAY},  # an older part of history
    }
    for step, day in enumerate(days_from(first, TODAY)):
        record(archive, "a", 1, last=day - 2 * DAY)
        record(archive, "b", 1, last=day - 2 * DAY, meter=FAULTS["silent"] if step in (9, 10, 15) else None)
        if step in changes:
            record(archive, "b", **changes[step])
        assert size(archive, "ab", day) == size(cold(archive), "ab", day), step


def test_a_corrected_meter_leaves_no_trace(archive):
    record(archive, "a", 90)
    right = size(archive)
    record(archive, "a", 10, last=LAST - 20 * DAY, bias=0.8)
    assert size(archive) != right
    record(archive, "a", 10, last=LAST - 20 * DAY)
    assert size(archive) == right


def test_a_restart_agrees_with_a_replay_after_the_oldest_days_are_dropped(archive):
    first = TODAY - 25 * DAY
    record(archive, "a", RETAINED_DAYS + 25)
    for day in days_from(first, TODAY):
        saved = msgspec.msgpack.encode(archive.memory, enc_hook=np.ndarray.tolist)
        memory = msgspec.msgpack.decode(saved, type=Archive.__annotations__["memory"], dec_hook=_array)
        restarted = replace(archive, memory=memory)
        sized = size(archive, day=day)
        assert size(restarted, day=day) == sized
        forget_before(archive, day - RETAINED_DAYS * DAY)
    # Memory still holds a little of the dropped days.
    assert mean_mw(size(cold(archive))) == pytest.approx(mean_mw(sized), rel=0.01)


def _array(_kind, values):
    return np.array(values)
