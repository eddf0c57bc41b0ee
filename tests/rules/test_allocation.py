from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from rules.allocation import Position, Share, allocate, pooled_requirement, shares_of, split_requirement
from rules.rulebook.model import AllocationRule, AllocationRules


def pool(standalone_mw, forecast_mw):
    rows = zip("abc", standalone_mw, forecast_mw, strict=False)
    return {name: Position(standalone * 1000, forecast * 1000) for name, standalone, forecast in rows}


TWO = pool((500, 1000), (2500, 5000))
THREE = pool((300, 600, 900), (4000, 3000, 3000))
IMPORT_LIMITED = THREE | {"c": replace(THREE["c"], import_limit_kw=200_000)}
EXPORT_LIMITED = THREE | {name: replace(THREE[name], export_limit_kw=50_000) for name in "ac"}
SKEWED = pool((300, 600, 900), (1000, 3000, 5000))

KW = st.integers(0, 6) | st.integers(0, 10**10)
LIMIT = st.none() | KW
NAMES = st.sampled_from("abcdef")
POOLS = st.dictionaries(NAMES, st.builds(Position, KW, KW, LIMIT, LIMIT))
UNLIMITED_POOLS = st.dictionaries(NAMES, st.builds(Position, KW, KW, st.none(), st.none()))
RULE = st.sampled_from(get_args(AllocationRule))
RULES = st.builds(AllocationRules, RULE, st.just(Decimal(0)) | st.decimals(0, 100, places=2))


@pytest.mark.parametrize(
    ("positions", "pooled_mw", "rule", "requirements_mw", "obligations_mw"),
    [
        (TWO, 1300, "forecast-share", [433.3, 866.7], [133.3, 66.7]),  # Kahrl et al. (2024), Table 5
        (TWO, 1300, "shared-saving", [366.7, 933.3], [66.7, 133.3]),
        (THREE, 1200, "forecast-share", [300, 450, 450], [240, 270, 90]),
        (THREE, 1200, "shared-saving", [195, 384, 621], [145.6, 225.2, 229.3]),
        (THREE, 1200, "equal-saving", [200, 400, 600], [150, 240, 210]),
        (IMPORT_LIMITED, 1200, "forecast-share", [300, 450, 700], [125, 120, 105]),
        (EXPORT_LIMITED, 1200, "equal-saving", [250, 500, 850], [50, 46.8, 50]),
        (SKEWED, 700, "forecast-share", [100, 300, 500], [100, 300, 375]),
    ],
)
def test_worked_cases(positions, pooled_mw, rule, requirements_mw, obligations_mw):
    shares = allocate(pooled_mw * 1000, positions, AllocationRules(rule)).values()
    assert [round(share.requirement_kw / 1000, 1) for share in shares] == requirements_mw
    assert [round(share.obligation_kw / 1000, 1) for share in shares] == obligations_mw


@pytest.mark.parametrize(("sized_kw", "pooled_kw"), [(0, 900_000), (10**6, 10**6), (10**7, 1_800_000)])
def test_the_pool_holds_between_the_largest_and_the_sum(sized_kw, pooled_kw):
    assert pooled_requirement(sized_kw, THREE) == pooled_kw


def test_the_least_local_share_raises_some_and_lowers_nobody():
    held_kw = split_requirement(1_200_000, THREE, AllocationRules(least_local_percent=Decimal(60)))
    assert held_kw == {"a": 300_000, "b": 450_000, "c": 540_000}


def test_holding_more_than_alone_gives_no_negative_entitlement():
    shares = shares_of({"a": 600_000, "b": 700_000}, TWO)
    assert shares == {"a": Share(600_000, 0, 300_000), "b": Share(700_000, 300_000, 0)}


@given(KW, POOLS, RULES)
def test_every_member_is_made_whole_within_its_limits(sized_kw, positions, rules):
    shares = allocate(sized_kw, positions, rules)
    assert sum(share.requirement_kw for share in shares.values()) >= pooled_requirement(sized_kw, positions)
    for name, position in positions.items():
        share = shares[name]
        assert share.requirement_kw + share.entitlement_kw == position.standalone_kw
        assert 0 <= share.obligation_kw <= share.requirement_kw
        assert 0 <= share.entitlement_kw <= sum(shares[each].obligation_kw for each in shares if each != name)
        assert share.requirement_kw * 100 >= position.standalone_kw * rules.least_local_percent
        if position.import_limit_kw is not None:
            assert share.entitlement_kw <= position.import_limit_kw
        if position.export_limit_kw is not None:
            assert max(share.entitlement_kw, share.obligation_kw) <= position.export_limit_kw


@given(KW, UNLIMITED_POOLS, RULE)
def test_without_limits_the_pool_holds_exactly_its_requirement(sized_kw, positions, rule):
    shares = allocate(sized_kw, positions, AllocationRules(rule))
    held_kw = sum(share.requirement_kw for share in shares.values())
    assert held_kw == pooled_requirement(sized_kw, positions)
    for name, share in shares.items():
        owed_kw = sum(
            Fraction(other.entitlement_kw * share.requirement_kw, held_kw - other.requirement_kw)
            for each, other in shares.items()
            if each != name and other.entitlement_kw
        )
        assert share.obligation_kw == min(share.requirement_kw, ceil(owed_kw))


@given(KW, POOLS, RULES, st.data())
def test_the_order_of_members_never_matters(sized_kw, positions, rules, data):
    shuffled = dict(data.draw(st.permutations(list(positions.items()))))
    assert list(allocate(sized_kw, shuffled, rules).items()) == list(
        allocate(sized_kw, positions, rules).items()
    )


@given(KW, st.builds(Position, KW, KW, LIMIT, LIMIT), RULES)
def test_a_pool_of_one_stands_alone(sized_kw, position, rules):
    assert allocate(sized_kw, {"a": position}, rules) == {"a": Share(position.standalone_kw, 0, 0)}


@pytest.mark.parametrize("rule", get_args(AllocationRule))
def test_with_no_forecast_the_split_follows_standalone_requirements(rule):
    held_kw = split_requirement(1_200_000, pool((0, 600, 900), (0, 0, 0)), AllocationRules(rule))
    assert held_kw == {"a": 0, "b": 480_000, "c": 720_000}


def test_risk_share_follows_contributions_and_leaves_an_unknown_member_its_own():
    positions = {
        "a": Position(300, 0, risk_kw=30),
        "b": Position(600, 0, risk_kw=90),
        "hedge": Position(100, 0, risk_kw=0),
        "new": Position(200, 0),
    }
    shares = allocate(800, positions, AllocationRules("risk-share"))
    assert {name: each.requirement_kw for name, each in shares.items()} == {
        "a": 150,
        "b": 450,
        "hedge": 0,
        "new": 200,
    }
