"""Random networks, and SciPy's word on what they can carry."""

from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow


def random_network(random, most_members=7, most_kw=60_000, step_kw=1):
    """Some are split, and some ties are at zero or go one way only."""
    names = [f"m{number}" for number in range(random.randint(2, most_members))]
    network, density = {name: {} for name in names}, random.choice([0.3, 0.5, 0.9])
    for one, other in combinations(names, 2):
        if random.random() < density:
            there_kw, back_kw = (random.choice([0, *[random.randint(0, most_kw)] * 5]) for _ in range(2))
            network[one][other] = there_kw // step_kw * step_kw
            network[other][one] = random.choice([there_kw, back_kw]) // step_kw * step_kw
    return network


def both_ways(**ties_mw):
    """`ash_birch=50` is a tie of 50 MW."""
    network = {}
    for ends, mw in sorted(ties_mw.items()):
        one, other = ends.split("_")
        network.setdefault(one, {})[other] = network.setdefault(other, {})[one] = mw * 1000
    return dict(sorted(network.items()))


def boundless(names):
    """A chain, so that energy has to pass through others."""
    return both_ways(**{f"{one}_{other}": 10**6 for one, other in pairwise(names)})


def most_servable_kw(network, offers_kw, needs_kw):
    rows = {name: row for row, name in enumerate(network, 2)}
    capacity = np.zeros((len(rows) + 2,) * 2, dtype=np.int32)
    for name, row in rows.items():
        capacity[0, row], capacity[row, 1] = offers_kw.get(name, 0), needs_kw.get(name, 0)
        for other, kw in network[name].items():
            capacity[row, rows[other]] = kw
    return int(maximum_flow(csr_array(capacity), 0, 1).flow_value)


def shuffled(random, table):
    items = list(table.items())
    random.shuffle(items)
    return {name: shuffled(random, each) if isinstance(each, dict) else each for name, each in items}
