"""Measure every speed target beside its baseline: `make bench`."""

import argparse
import os
import platform
from pathlib import Path

from tests.benchmarks import daemon, duties, proofs, reading, replay, sizing, ties
from tests.benchmarks.ledgers import Size, built

SIZES = {"usual": Size(30, 365), "members": Size(300, 365), "years": Size(30, 3650)}
BY_POOL = {
    "replay": replay.measure,
    "beancount": replay.measure_beancount,
    "daemon": daemon.measure,
    "duties": duties.measure,
}
PARTS = [*BY_POOL, "proofs", "reading", "sizing", "ties"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--cache", type=Path, default=Path(".bench"), help="where the pools are kept between runs"
    )
    parser.add_argument("--data", type=Path, help="two years of hourly data, to compare sizing on")
    asked = parser.parse_args()
    cache = asked.cache.absolute()
    cache.mkdir(exist_ok=True)
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, load {os.getloadavg()[0]:.1f}")
    for name in asked.sizes:
        # Beancount needs memory in proportion to the postings, so it gets the usual size only.
        parts = [each for each in BY_POOL if each in asked.only and (each != "beancount" or name == "usual")]
        for part in parts:
            show(f"{part}: {SIZES[name]}", BY_POOL[part](built(SIZES[name], cache)))
    if "proofs" in asked.only:
        show("proofs", proofs.measure(cache))
    if "reading" in asked.only:
        show("reading", reading.measure(cache))
    for members in ties.MEMBERS if "ties" in asked.only else ():
        show(f"ties: {members} members, {2 * members} ties", ties.measure(members))
    if "sizing" in asked.only and asked.data:
        show("sizing", sizing.measure(asked.data))
    elif "sizing" in asked.only:
        print("\nsizing: not measured; give --data")


def show(title, figures):
    print(f"\n{title}", flush=True)
    for name, value, unit in figures:
        print(f"  {name:<46}{f'{value:,.0f}' if value >= 100 else f'{value:.3g}':>10} {unit}", flush=True)


if __name__ == "__main__":
    main()
