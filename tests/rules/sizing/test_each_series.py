from decimal import Decimal

import numpy as np
import pytest

from rules.calendar import DAY
from rules.rulebook.model import Product, Rulebook
from rules.sizing.each_series import SeriesMethod, on_each_series
from rules.sizing.method import Level, Prospect, Task
from rules.sizing.past import Past
from rules.sizing.requirements import size_day
from tests.rules.sizing.stories import TODAY, outlook, record_steady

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
