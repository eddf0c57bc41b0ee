from decimal import Decimal

import pandas as pd
from msgspec.structs import replace

from rules.rulebook.model import Product, Rulebook
from rules.sizing.requirements import size_day
from tests.rules.sizing.stories import TODAY, outlook

THREE_PLUS_THREE = {"kind": "contingency", "contingency_rule": "three-plus-three"}


def first_hour(archive, outlooks, **options):
    """Each member's MW and the pool's, and what is lacking."""
    (sized,) = size_day(
        archive, TODAY, outlooks, Rulebook(products=(Product("p", method="wecc", **options),))
    )
    return [kw[0] / 1000 for kw in (*sized.standalone_kw.values(), sized.pooled_kw)], sized.lacking


def test_shares_of_load_need_no_history_and_save_nothing(archive):
    outlooks = {"a": outlook(load=1000), "b": outlook(load=3000)}
    assert first_hour(archive, outlooks, kind="regulation", direction="down") == ([10, 30, 40], {})
    assert first_hour(archive, outlooks, kind="contingency") == ([60, 180, 240], {})
    assert first_hour(archive, outlooks, kind="contingency", part_percent=Decimal(50)) == ([30, 90, 120], {})


def test_load_following_is_zero_even_without_load(archive):
    assert first_hour(archive, {"a": outlook()}) == ([0, 0], {})


def test_the_pool_covers_the_largest_single_loss_once(archive):
    outlooks = {
        "a": replace(outlook(load=1000), largest_loss_kw=400_000),
        "b": replace(outlook(load=3000), largest_loss_kw=300_000),
    }
    assert first_hour(archive, outlooks, **THREE_PLUS_THREE) == ([400, 300, 400], {})


def test_wind_beyond_load_counts_as_generation_and_shows_no_saving(archive):
    outlooks = {"a": outlook(load=1000, wind=2000), "b": outlook(load=3000)}
    assert first_hour(archive, outlooks, **THREE_PLUS_THREE) == ([90, 180, 270], {})


def test_a_member_without_a_load_forecast_is_named_and_added_whole(archive):
    outlooks = {"a": outlook(load=1000), "b": outlook()}
    assert first_hour(archive, outlooks, kind="regulation") == ([10, 1000, 1010], {"b": "load forecast"})


def test_bonnevilles_largest_hour_of_three_plus_three_is_775_mw(archive, shared):
    table = pd.read_csv(shared / "data/bpa/bpa-2016-h1.csv.gz", index_col="time", parse_dates=True)
    hourly = table.resample("h").mean()
    largest = hourly.loc[hourly.sum(axis=1).idxmax()]
    # Bonneville exports, so the check needs all its generation, sent here as if it were wind.
    sent = outlook(load=largest.load_actual_mw, wind=largest.drop("load_actual_mw").sum())
    assert round(first_hour(archive, {"a": sent}, **THREE_PLUS_THREE)[0][0]) == 775
