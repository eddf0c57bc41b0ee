"""What the forecast errors look like, whichever way reserve is sized."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pool.study.period import Period
from pool.study.results import ErrorProfile, Spell
from rules.calendar import BLOCKS_PER_HOUR
from rules.names import POOL
from rules.record import DIRECTIONS, SIGNS, Direction
from rules.sizing.history import Floats

# The upper ends of the classes. The last class has none.
SPELL_HOURS = (1, 2, 4, 8, 24, None)
SPELL_MWH = (1, 10, 100, 1_000, 10_000, 100_000, None)

_YEAR_HOURS = 8760
# Errors are whole kW, so a deviation below this is rounding.
_LEAST_DEVIATION_MW = 1e-6


def error_profiles(names: Sequence[str], period: Period) -> dict[str, ErrorProfile]:
    errors_mw = np.vstack([period.shortfall_mw, period.shortfall_mw.sum(axis=0).round(3)])
    scored_mw = errors_mw[:, period.scored]
    means_mw, deviations_mw = scored_mw.mean(axis=1), scored_mw.std(axis=1)
    varies = deviations_mw > _LEAST_DEVIATION_MW
    standard = (scored_mw - means_mw[:, None]) / np.where(varies, deviations_mw, 1)[:, None]
    correlations = (standard @ standard.T / standard.shape[1]).clip(-1, 1)
    years = standard.shape[1] / BLOCKS_PER_HOUR / _YEAR_HOURS
    return {
        name: ErrorProfile(
            mean_mw=float(means_mw[row]),
            deviation_mw=float(deviations_mw[row]),
            skew=float((standard[row] ** 3).mean()) if varies[row] else None,
            excess_kurtosis=float((standard[row] ** 4).mean()) - 3 if varies[row] else None,
            correlations={
                other: float(correlations[row, column]) if varies[row] and varies[column] else None
                for column, other in enumerate(names)
            },
            spells=tuple(
                spell
                for direction in DIRECTIONS
                for spell in spells(np.where(period.scored, errors_mw[row], 0), direction, years)
            ),
        )
        for row, name in enumerate([*names, POOL])
    }


def spells(shortfall_mw: Floats, direction: Direction, years: float) -> list[Spell]:
    """Count the unbroken runs of blocks with an error in this direction."""
    error_mw = np.maximum(SIGNS[direction] * shortfall_mw, 0)
    edges = np.flatnonzero(np.diff(error_mw > 0, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    energy_mwh = np.add.reduceat(error_mw, starts) / BLOCKS_PER_HOUR
    durations = np.searchsorted(np.array(SPELL_HOURS[:-1]), (ends - starts) / BLOCKS_PER_HOUR)
    energies = np.searchsorted(np.array(SPELL_MWH[:-1]), energy_mwh)
    counts = Counter(zip(durations.tolist(), energies.tolist(), strict=True))
    return [
        Spell(direction, SPELL_HOURS[duration], SPELL_MWH[energy], count, count / years)
        for (duration, energy), count in sorted(counts.items())
    ]
