"""Rules of thumb from the western interconnection (WECC): fixed shares of load and generation.

Regulation is 1% of load, and load following is zero. Contingency is 6% of load (`six-percent`), or the
greater of 3% of load plus 3% of generation and the largest single loss (`three-plus-three`). A product
holds `part_percent` of its rule: 50 gives the spinning half. There is no level, and no need of history.

- Load is the day-ahead forecast. The rules hold contingency upward only; downward mirrors it.
- Members send no total generation. Each is taken to generate its own load, or its solar and wind where
  those are more. That overstates an importer's requirement and understates an exporter's.
- Shares of load and generation add up, so sharing them saves nothing. The one saving is that the pool
  covers the largest single loss once, where each member alone would cover its own.
"""

import numpy as np

from rules.rulebook.model import Product
from rules.sizing.history import Floats
from rules.sizing.inputs import LOAD_FORECAST, REGULATION_SHARE_OF_LOAD
from rules.sizing.method import Estimate, Prospect, Task
from rules.sizing.past import GENERATION, LOAD


def size(task: Task) -> list[Estimate]:
    return [_estimate(level.product, task.prospects) for level in task.levels]


def _estimate(product: Product, prospects: dict[str, Prospect]) -> Estimate:
    if product.kind == "load-following":
        nothing_mw = {member: np.zeros_like(each.forecast_mw[LOAD]) for member, each in prospects.items()}
        return Estimate(nothing_mw, None, {})
    sized = {member: each for member, each in prospects.items() if np.isfinite(each.forecast_mw[LOAD]).all()}
    return Estimate(
        {member: _requirement_mw(product, [each]) for member, each in sized.items()},
        _requirement_mw(product, list(sized.values())) if sized else None,
        {member: LOAD_FORECAST for member in prospects if member not in sized},
    )


def _requirement_mw(product: Product, group: list[Prospect]) -> Floats:
    load_mw = np.sum([each.forecast_mw[LOAD] for each in group], axis=0)
    if product.kind == "regulation":
        whole_mw = REGULATION_SHARE_OF_LOAD * load_mw
    elif product.contingency_rule == "six-percent":
        whole_mw = 0.06 * load_mw
    else:
        generation_mw = np.sum([_generation_mw(each) for each in group], axis=0)
        largest_loss_mw = max(each.largest_loss_mw for each in group)
        whole_mw = np.maximum(0.03 * load_mw + 0.03 * generation_mw, largest_loss_mw)
    return np.asarray(whole_mw * float(product.part_percent) / 100)


def _generation_mw(prospect: Prospect) -> Floats:
    solar_and_wind_mw = prospect.forecast_mw[list(GENERATION)].sum(axis=0)
    return np.asarray(np.maximum(prospect.forecast_mw[LOAD], solar_and_wind_mw))
