from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest

from participants.agent.daily import actuals_for
from participants.errors import UsageError
from participants.readers.errors import InputError
from participants.readers.prices import PriceSeries
from pool.inputs.datafolder import MemberData
from pool.study.by_hand import last_seen_mw
from pool.study.candidates import METHODS
from pool.study.data import lay_out
from pool.study.leaving import groups_among
from pool.study.profiles import spells
from pool.study.results import Tariff
from pool.study.scores import accuracy
from rules.rulebook.toml import parse_rulebook
from rules.shortfall import block_shortfalls_kw
from tests.pool.study.folders import FIRST_SIZED, HOURS, START, noise_mw, plan, series, studied, wind

SIZED_HOURS = 7 * 24
# With no errors to learn from, each floor is the requirement: 100 MW each alone, and 100 MW together.
OWN_30 = '[[products]]\nname = "own"\nmethod = "static"\nsigmas = 0.1\nshared = false\nfloor_mw = 30\n'
FLOOR_100 = '[[products]]\nname = "shared"\nmethod = "static"\nsigmas = 1\nfloor_mw = 100\n'


def one_bad_hour(rulebook, north_mw, south_mw, **options):
    errors_mw = np.zeros((2, HOURS))
    errors_mw[:, -5] = north_mw, south_mw
    members = {"north": wind(errors_mw[0]), "south": wind(errors_mw[1])}
    return studied(members, rulebooks=[("ours", parse_rulebook(rulebook))], **options)[0].methods["ours"]


def test_a_member_borrows_only_what_the_other_leaves_idle():
    found = one_bad_hour(FLOOR_100, 120, 20)
    assert (found.standalone_mw, found.held_mw) == (200, 100)
    north = found.members["north"]
    # North holds 50, and borrows the 30 that south does not use.
    assert (north.unserved_alone_mwh, north.unserved_pooled_mwh) == (20, 40)
    assert north.coverage_pooled == pytest.approx(1 - 1 / SIZED_HOURS)
    assert north.held_share_of_capacity == 0.05
    assert found.members["south"].coverage_pooled == 1


def test_a_sudden_error_is_not_requested_by_a_member_that_goes_by_the_last_one():
    found = one_bad_hour(FLOOR_100, 90, 0)
    assert (found.unserved_pooled_mwh, found.unserved_pooled_on_last_seen_mwh) == (0, 40)


def test_unshared_reserve_is_used_first_and_never_lent():
    found = one_bad_hour(OWN_30 + FLOOR_100, 200, 30)
    assert (found.standalone_mw, found.held_mw) == (260, 160)
    assert found.unserved_pooled_mwh == 200 - 30 - 100


def test_costs_add_up_by_hand_and_the_cap_binds():
    prices = PriceSeries(60, {START + timedelta(hours=HOURS - 5): Decimal(-4)})
    value = one_bad_hour(FLOOR_100, 120, 20, tariff=Tariff(2, 5000, 1000), prices=prices).value
    assert (value.alone.reserve, value.alone.energy, value.alone.scarcity) == (
        400 * SIZED_HOURS,
        -480,
        20_000,
    )
    assert value.pooled.total == 200 * SIZED_HOURS - 400 + 40_000
    assert value.saving_by_member == {"north": 100 * SIZED_HOURS - 20_080, "south": 100 * SIZED_HOURS}
    assert value.pooled.share_in_dearest_hours == pytest.approx((200 * 100 + 39_600) / value.pooled.total)


@pytest.mark.parametrize("method", METHODS)
def test_later_data_changes_no_earlier_requirement(method):
    errors_mw = noise_mw(1)
    changed_mw = np.concatenate([errors_mw[:-72], errors_mw[-72:] - 5000])
    before, after = (
        studied({"north": wind(each), "south": wind(noise_mw(2))}, method)[1][method]
        for each in (errors_mw, changed_mw)
    )
    for direction, reserve in before.items():
        assert (reserve.standalone_mw[:, :-24] == after[direction].standalone_mw[:, :-24]).all()
        assert (reserve.sized_mw[:-24] == after[direction].sized_mw[:-24]).all()


def test_a_day_with_a_gap_is_sized_but_the_gap_is_not_scored():
    north = wind(noise_mw(1))
    del north.forecast["wind"].power_mw[START + timedelta(hours=HOURS - 30)]
    study, requirements = studied({"north": north, "south": wind(noise_mw(2))})
    assert (study.first_day, study.scored_hours) == (FIRST_SIZED, SIZED_HOURS - 1)
    assert requirements["static"]["up"].standalone_mw.min() > 50


def test_members_may_differ_in_resolution_and_span():
    short_mw = np.concatenate([noise_mw(2)[:-24], np.full(24, np.nan)])
    study, _ = studied({"fine": wind(noise_mw(1, HOURS * 12), 5), "short": wind(short_mw)})
    assert study.scored_hours == SIZED_HOURS - 24
    assert "short has readings from 2024-03-01 to 2024-04-04 only." in study.notes


@pytest.mark.parametrize("step_minutes", [5, 10, 20, 60])
def test_shortfalls_are_those_that_settlement_would_see(step_minutes):
    member = wind(noise_mw(1, 24 * 60 // step_minutes), step_minutes)
    expected_kw = block_shortfalls_kw([10**6] * 24, actuals_for(member.actual, START.date(), "UTC"), ["wind"])
    found_mw = lay_out({"north": member}, "UTC", {}).members["north"].shortfall_mw()
    assert found_mw * 1000 == pytest.approx(expected_kw, abs=1.01)


def test_persistence_gives_adaptive_no_sight_of_the_day_that_it_sizes():
    actual_mw = 5000 + noise_mw(1).cumsum() / 5
    changed_mw = np.concatenate([actual_mw[:-48], actual_mw[-48:] + noise_mw(2, 48)])
    (study, before), (_, after) = (
        studied({"north": MemberData({}, {"wind": series(each)})}, "adaptive")
        for each in (actual_mw, changed_mw)
    )
    assert "persistence" in study.notes[0]
    assert study.errors["north"].deviation_mw == pytest.approx(20, rel=0.2)
    assert (before["adaptive"]["up"].standalone_mw == after["adaptive"]["up"].standalone_mw).all()


def test_scaling_a_resource_scales_its_reserve():
    members = {"north": wind(noise_mw(1))}
    plain, tripled = (studied(members, scales={"wind": scale})[0].methods["static"] for scale in (1, 3))
    assert tripled.standalone_mw == pytest.approx(3 * plain.standalone_mw, rel=1e-4)


@pytest.mark.parametrize("exact", [False, True])
def test_two_members_whose_errors_cancel_would_leave(exact):
    members = {
        "east": wind(noise_mw(1)),
        "west": wind(-noise_mw(1)),
        "big": wind(3 * noise_mw(2).clip(-300, 300)),
    }
    leaving = studied(members, exact_subgroups=exact)[0].methods["static"].leaving
    assert (leaving.examined, leaving.would_gain) == (6, 1)
    assert leaving.subgroups[0].members == ("east", "west")


def test_a_large_pool_examines_only_pairs_and_all_but_one():
    assert [len(groups_among(count)) for count in (1, 2, 5, 8, 9)] == [0, 0, 25, 246, 36 + 9]


def test_the_last_error_seen_was_metered_before_the_cut_off():
    hourly_mw = np.repeat([1.0, 2, 3], 4)
    assert last_seen_mw(hourly_mw, 60, 20).tolist() == [0] * 6 + [1] * 4 + [2] * 2
    assert last_seen_mw(np.arange(1.0, 6), 5, 20).tolist() == [0, 0, 0, 1, 2]


def test_spells_are_counted_by_duration_and_energy():
    found = spells(np.array([8.0, 8, -1, *[100] * 6, 0, 8]), "up", years=0.5)
    assert [(each.up_to_hours, each.up_to_mwh, each.per_year) for each in found] == [(1, 10, 4), (2, 1000, 2)]


def test_pinball_loss_weighs_a_miss_by_the_level():
    found = accuracy(np.array([10.0, -10, 0, -30]), 0.9)
    assert (found.coverage, found.largest_exceedance_mw) == (0.75, 10)
    assert found.pinball_loss_mw == pytest.approx((9 + 1 + 3) / 4)


def test_a_study_to_a_day_is_that_of_data_which_ends_then():
    errors_mw = noise_mw(1).clip(-200, 200), noise_mw(2).clip(-200, 200)
    whole, cut = (
        {"north": wind(errors_mw[0][:end]), "south": wind(errors_mw[1][:end])} for end in (None, -72)
    )
    assert studied(whole, last=date(2024, 4, 2))[0] == studied(cut, last=date(2030, 1, 1))[0]


def test_a_year_is_history_when_enough_remains():
    assert plan({"north": wind(np.zeros(400 * 24))}).period.days[0] == date(2025, 3, 1)


@pytest.mark.parametrize(
    ("members", "options", "error", "words"),
    [
        ({"north": wind(np.zeros(240))}, {}, UsageError, "north has 10 days .* needs 28"),
        ({"north": wind(np.zeros(HOURS))}, {"first": date(2024, 3, 9)}, UsageError, "between 2024-03-30"),
        ({"north": wind(np.zeros(HOURS))}, {"last": date(2024, 3, 29)}, UsageError, "before the first day"),
        ({"Pool": wind([0, 0])}, {}, InputError, "rename"),
        (
            {"north": MemberData({"solar": series([1])}, {"wind": series([1])})},
            {},
            InputError,
            "solar_actual_mw",
        ),
        ({"north": MemberData({}, {"load": series([1])})}, {}, InputError, "wind_actual_mw"),
        (
            {"north": wind(np.zeros(HOURS))},
            {"prices": PriceSeries(60, {START: Decimal(1)})},
            InputError,
            "no price",
        ),
    ],
)
def test_what_is_lacking_is_named(members, options, error, words):
    with pytest.raises(error, match=words):
        plan(members, **options)
