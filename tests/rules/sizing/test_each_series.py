from decimal import Decimal

import numpy as np
import pytest

from rules.calendar import DAY
from rules.rulebook.model import Product, Rulebook
from rules.sizing.each_series import SeriesMethod, on_each_series
from rules.sizing.method import Level, Prospect, Task
from rules.sizing.past import Past
from rules.sizing.requirements import size_day
from tests.rules.sizing.stories import TODAY, outlook, record_days, record_steady

PRODUCT = Product("p", method="enernex", sigmas=Decimal(1))


def test_a_member_whose_history_overlaps_too_little_costs_the_others_none_of_their_saving(archive):
    record_steady(archive, "a", 300)
    record_steady(archive, "b", 50, last=TODAY - 25 * DAY)
    record_steady(archive, "c", 400, signs=(1, 1, -1, -1))
    (sized,) = size_day(archive, TODAY, dict.fromkeys("abc", outlook()), Rulebook(products=(PRODUCT,)))
    assert sized.pooled_kw[0] == 550_000


@pytest.mark.parametrize(("sent_mw", "pooled_mw"), [(np.full(24, 20.0), 30), (None, -1)])
def test_the_pool_has_clear_sky_power_if_every_solar_member_has(archive, sent_mw, pooled_mw):
    def clear_sky_mw(_model, prospect, _levels, _task):
        return np.full((1, 24), -1) if prospect.clear_sky_mw is None else prospect.clear_sky_mw[None]

    solar_mw, wind_mw, _ = np.eye(3)
    prospects = {
        "a": Prospect(np.zeros((3, 24)), solar_mw, clear_sky_mw=np.full(24, 10.0)),
        "b": Prospect(np.zeros((3, 24)), solar_mw, clear_sky_mw=sent_mw),
        "c": Prospect(np.zeros((3, 24)), wind_mw),
    }
    size = on_each_series({"load-following": SeriesMethod(lambda *_: {}, clear_sky_mw)})
    (estimate,) = size(Task(TODAY, Past(archive, TODAY), prospects, (Level(PRODUCT, 1.0),), 7, {}))
    assert estimate.pooled_mw[0] == pooled_mw


@pytest.mark.parametrize("method", ["enernex", "wwsis"])
def test_hourly_readings_of_a_member_with_only_load_do_not_bar_regulation(archive, method):
    record_days(archive, "town", 30, [5000] * 24, [5000] * 24, "load")
    record_days(archive, "a", 30, [10_000] * 24, np.resize([9800, 10_200], 96))
    outlooks = {"a": outlook(wind=10_000, load=0), "town": outlook(load=5000)}
    product = Product("p", "regulation", shared=False, method=method, sigmas=Decimal(3))
    (sized,) = size_day(archive, TODAY, outlooks, Rulebook(products=(product,)))
    own_kw = sized.standalone_kw["a"][0]
    assert (sized.lacking, sized.standalone_kw["town"][0]) == ({}, 50_000)
    assert sized.pooled_kw[0] == pytest.approx(np.hypot(own_kw, 50_000), abs=1)
