from decimal import Decimal

import pytest

from participants.output.descriptions import describe, dispatch_text
from participants.output.rows import deployment_rows
from rules.messages.computed import Dispatch, Flows, Outlook
from tests.rules.book.stories import TEN

# Dogwood has 25 MW too much. It exports 20 of them, and so shows as an upward supplier.
UPWARD = Flows(
    requested_kw={"ash": 30_000, "elm": 9_000},
    firm_kw={"ash": 30_000, "elm": 4_000},
    non_firm_kw={"ash": 15_000, "birch": 6_000},
    unserved_kw={"elm": 5_000},
    supplied_firm_kw={"cedar": 14_000, "dogwood": 20_000},
    supplied_non_firm_kw={"cedar": 21_000},
)
DOWNWARD = Flows({"dogwood": 5_000}, {}, {}, {"dogwood": 5_000}, {}, {})
DISPATCH = Dispatch(TEN, False, {"up": UPWARD, "down": DOWNWARD})


@pytest.mark.parametrize(
    ("member", "told", "interchange_mw"),
    [
        ("ash", "receive 45.000 MW up (an import): 30.000 needed and 15.000 as margin", 45),
        ("birch", "receive 6.000 MW up (an import), all of it as margin", 6),
        ("cedar", "supply 35.000 MW up (an export), 14.000 of it firm", -35),
        ("dogwood", "supply 20.000 MW up (an export), 20.000 of it firm; 5.000 MW down is unserved", -20),
        ("elm", "receive 4.000 MW up (an import), of 9.000 needed", 4),
    ],
)
def test_a_member_is_told_its_need_its_margin_and_its_net_import(member, told, interchange_mw):
    rows = list(deployment_rows(DISPATCH, None, member))
    assert "; ".join(map(dispatch_text, rows)) == told
    assert {row.interchange_mw for row in rows} == {Decimal(interchange_mw)}


def test_downward_a_recipient_exports_and_a_missed_block_says_so():
    flowing = Dispatch(
        TEN, False, {"down": Flows({"ash": 5_000}, {"ash": 5_000}, {}, {}, {"elm": 5_000}, {})}
    )
    assert list(map(dispatch_text, deployment_rows(flowing, None))) == [
        "receive 5.000 MW down (an export), as needed",
        "supply 5.000 MW down (an import), 5.000 of it firm",
    ]
    (row,) = deployment_rows(Dispatch(TEN, True, {"down": DOWNWARD}), None)
    assert dispatch_text(row) == "the block is MISSED, so 5.000 MW down is unserved"


def test_a_dispatch_in_one_line_names_the_margin_and_any_telemetry_that_is_amiss():
    assert "39 MW requested up, 21 MW more as margin, 5 MW unserved; 5 MW requested down" in describe(
        DISPATCH
    )
    quiet = Dispatch(TEN, False, {}, {"ash": Outlook("fresh", 10), "birch": Outlook("late", 40)})
    assert describe(quiet) == "block at 2025-06-02T10:00:00Z: no energy moves; telemetry of birch late"
