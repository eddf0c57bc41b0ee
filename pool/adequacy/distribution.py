"""The distribution of a daily maximum: a Gaussian kernel density, and a power law over its top tenth."""

import numpy as np
from scipy import optimize, special

from rules.record import Record

TAIL_PROBABILITY = 0.1


class Distribution(Record, frozen=True):
    """Sizes are in the unit of the maxima.

    Beyond `tail_start`, a day exceeds a size with probability 0.1 · (size / tail_start) ^ −tail_exponent.
    """

    maxima: tuple[float, ...]
    bandwidth: float
    tail_start: float
    tail_exponent: float

    def probability(self, size: float) -> float:
        """That a day needs more than this."""
        if size >= self.tail_start:
            return float(TAIL_PROBABILITY * (size / self.tail_start) ** -self.tail_exponent)
        return _kernel_probability(self.maxima, self.bandwidth, size)

    def size(self, probability: float) -> float:
        """The least that a day exceeds no more often than this."""
        if probability <= TAIL_PROBABILITY:
            return float(self.tail_start * (probability / TAIL_PROBABILITY) ** (-1 / self.tail_exponent))
        return max(0.0, _kernel_size(self.maxima, self.bandwidth, probability))


def fit_distribution(maxima: tuple[float, ...]) -> Distribution:
    """The maxima must differ, and be enough for their top tenth to hold some."""
    days = len(maxima)
    bandwidth = float(np.std(maxima, ddof=1) * days**-0.2)  # Scott's rule
    tail_start = _kernel_size(maxima, bandwidth, TAIL_PROBABILITY)
    # One point for each day of the tail: any further out, the kernel's shape speaks and not the data.
    probabilities = np.arange(0.5, TAIL_PROBABILITY * days) / days
    log_sizes = np.log([_kernel_size(maxima, bandwidth, each) / tail_start for each in probabilities])
    # The least-squares line through the tail's start, so that the two parts meet.
    exponent = -log_sizes @ np.log(probabilities / TAIL_PROBABILITY) / (log_sizes @ log_sizes)
    return Distribution(maxima, bandwidth, tail_start, float(exponent))


def _kernel_probability(maxima: tuple[float, ...], bandwidth: float, size: float) -> float:
    return float(special.ndtr((np.array(maxima) - size) / bandwidth).mean())


def _kernel_size(maxima: tuple[float, ...], bandwidth: float, probability: float) -> float:
    low, high = min(maxima) - 10 * bandwidth, max(maxima) + 10 * bandwidth
    return float(
        optimize.brentq(lambda size: _kernel_probability(maxima, bandwidth, size) - probability, low, high)
    )
