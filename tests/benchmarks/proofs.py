"""Proofs from a store that is not in any cache."""

import os
import random
import statistics
from functools import partial

from ledger.store import Labels, Store, sqlite_url
from tests.benchmarks.running import timed

SIZES = (10_000, 1_000_000)
LEAF_BYTES = 700
PROOFS = 40


def measure(cache):
    for size in SIZES:
        path, draw = _store_of(size, cache), random.Random(size)
        for kind in ("inclusion", "consistency"):
            taken_s = [_cold(path, kind, draw.randrange(1, size), size) for _ in range(PROOFS)]
            yield f"{kind} proof, cold, {size:,} entries", statistics.median(taken_s) * 1000, "ms"


def _cold(path, kind, index, size):
    with Store.open(sqlite_url(path)) as store:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        with store.reading() as reader:
            return timed(partial(getattr(reader, f"{kind}_proof"), index, size))


def _store_of(size, cache):
    path = cache / f"proofs-{size}.sqlite"
    if not path.exists():
        draft = path.with_suffix(".draft")
        with Store.create(sqlite_url(draft)) as store, store.writing() as writer:
            for index in range(size):
                writer.append(b"%0*d" % (LEAF_BYTES, index), Labels("a", f"{index:09}", "k", ""))
        draft.rename(path)
    return path
