"""Hold the estimate of what each group of members would need against sizing that group afresh.

python -m tests.benchmarks.subgroups DIR ZONE [FIRST_DAY]
"""

import sys
from datetime import date
from itertools import combinations
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from pool.inputs.datafolder import read_data_folder
from pool.study.data import lay_out
from pool.study.period import choose_period
from pool.study.walk import sized_days
from rules.limits import UNLIMITED
from rules.rulebook.toml import parse_rulebook
from rules.sizing.subgroups import Subgroups

UPWARD = '[[products]]\nname = "load following"\ncoverage = 0.975\n'


def compare(folder, zone, first):
    rulebook = parse_rulebook(f'version = 2\ntimezone = "{zone}"\n{UPWARD}')
    data = lay_out(read_data_folder(folder, None), zone, {"solar": 1, "wind": 1})
    period = choose_period(data, first, None, rulebook.forecasts.min_history_days)

    def walked(names):
        # Correlations are worked out only for members that have limits or ties.
        apart = replace(
            data, members={name: data.members[name] for name in names}, limits=dict.fromkeys(names, UNLIMITED)
        )
        return sized_days(apart, period, rulebook, lambda days: None)

    estimates = [each for day in walked(data.members) for each in _by_hour(day)]
    for size in range(2, len(data.members)):
        for group in combinations(data.members, size):
            exact_kw = np.array([each.sized_kw(group) for day in walked(group) for each in _by_hour(day)])
            missed_kw = np.array([each.sized_kw(group) for each in estimates]) - exact_kw
            yield group, missed_kw.mean() / exact_kw.mean(), abs(missed_kw).mean() / exact_kw.mean()


def _by_hour(day):
    (sized,) = day.products
    for hour, pooled_kw in enumerate(sized.pooled_kw):
        alone_kw = {name: kw[hour] for name, kw in sized.standalone_kw.items()}
        yield Subgroups(pooled_kw, alone_kw, day.correlations)


if __name__ == "__main__":
    folder, zone, *first = sys.argv[1:]
    for group, bias, miss in compare(Path(folder), zone, date.fromisoformat(*first) if first else None):
        print(f"{', '.join(group)}: mean {bias:+.1%}, hourly miss {miss:.1%}", flush=True)
