"""Make a study: backtest each rulebook on the same blocks, and gather what they show."""

from collections.abc import Callable
from datetime import date

import numpy as np
from msgspec.structs import asdict

from participants.errors import UsageError
from participants.readers.prices import PriceSeries
from pool.inputs.largest_loss import loss_notes
from pool.study.backtest import Backtest, Reserve, backtest
from pool.study.costing import block_prices, value_of_sharing
from pool.study.data import Data
from pool.study.leaving import MAX_EXACT_SUBGROUPS, estimated_mw, groups_among, leaving, walked_mw
from pool.study.period import Period, choose_period
from pool.study.profiles import error_profiles
from pool.study.results import Findings, Study, Tariff
from pool.study.scores import intended_coverage, outcome
from rules.calendar import BLOCKS_PER_HOUR
from rules.record import Direction, Record
from rules.rulebook.model import Rulebook
from rules.sizing.history import Floats

Requirements = dict[str, dict[Direction, Reserve]]


class Plan(Record, frozen=True):
    """A study that is known to be possible."""

    data: Data
    period: Period
    rulebooks: dict[str, Rulebook]
    tariff: Tariff | None
    energy_per_mwh: Floats  # scored block; NaN where the rulebook's own price applies
    exact_subgroups: bool

    @property
    def days_to_walk(self) -> int:
        walks = 1 + (len(groups_among(len(self.data.members))) if self.exact_subgroups else 0)
        return walks * len(self.rulebooks) * len(self.period.days)


def plan_study(
    data: Data,
    rulebooks: dict[str, Rulebook],
    first: date | None = None,
    tariff: Tariff | None = None,
    prices: PriceSeries | None = None,
    *,
    exact_subgroups: bool = False,
) -> Plan:
    if exact_subgroups and (count := len(groups_among(len(data.members)))) > MAX_EXACT_SUBGROUPS:
        raise UsageError(
            f"{count:,} subgroups are over the limit of {MAX_EXACT_SUBGROUPS} exact walks; "
            "leave out --exact-subgroups"
        )
    period = choose_period(data, first, max(each.forecasts.min_history_days for each in rulebooks.values()))
    per_mwh = block_prices(prices, period, data.zone) if prices else np.full(period.scored.sum(), np.nan)
    return Plan(data, period, rulebooks, tariff, per_mwh, exact_subgroups)


def run_study(plan: Plan, advance: Callable[[int], None]) -> tuple[Study, Requirements]:
    """`advance` is told of each day walked."""
    data, period = plan.data, plan.period
    methods, requirements = {}, {}
    for name, rulebook in plan.rulebooks.items():
        tested = backtest(data, period, rulebook, advance)
        methods[name] = _findings(plan, rulebook, tested, advance)
        requirements[name] = {direction: side.every_product for direction, side in tested.sides.items()}
    study = Study(
        methods=methods,
        errors=error_profiles(list(data.members), period),
        first_day=period.days[0],
        last_day=period.days[-1],
        timezone=data.zone,
        scored_hours=_hours(period.scored.sum()),
        tariff=plan.tariff,
        notes=(*data.notes, *_notes(plan)),
    )
    return study, requirements


def _findings(plan: Plan, rulebook: Rulebook, tested: Backtest, advance: Callable[[int], None]) -> Findings:
    data, period, names, up = plan.data, plan.period, list(plan.data.members), tested.sides["up"]
    outcomes = {
        direction: outcome(data, period, side, intended_coverage(rulebook, direction))
        for direction, side in tested.sides.items()
    }
    apart_mw = (
        walked_mw(data, period, rulebook, advance)
        if plan.exact_subgroups
        else estimated_mw(period, up, rulebook)
    )
    per_mwh = np.nan_to_num(plan.energy_per_mwh, nan=float(rulebook.price.per_mwh))
    return Findings(
        **asdict(outcomes["up"]),
        down=outcomes["down"],
        leaving=leaving(names, period, up, apart_mw, exact=plan.exact_subgroups),
        value=value_of_sharing(names, period, up, per_mwh, plan.tariff) if plan.tariff else None,
        days_lacking=tested.days_lacking,
        rulebook=rulebook,
    )


def _notes(plan: Plan) -> list[str]:
    notes = loss_notes(plan.rulebooks.values())
    if unscored := _hours((~plan.period.scored).sum()):
        notes.append(f"Hours not scored, since a member lacks a forecast or a reading: {unscored:,g}.")
    if plan.tariff and (unpriced := _hours(np.isnan(plan.energy_per_mwh).sum())):
        notes.append(f"Hours with no price given, costed at the rulebook's fixed price: {unpriced:,g}.")
    return notes


def _hours(blocks: np.integer) -> float:
    return int(blocks) / BLOCKS_PER_HOUR
