"""atheris on the parsers of envelopes, notes, receipts and bundles. FUZZ_SCALE=20 makes a long run."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from ledger import entry, envelope
from tests.pool.api.parties import signed_headers

RUNS = 3000 * int(os.environ.get("FUZZ_SCALE", 1))


@pytest.mark.skipif(not find_spec("atheris"), reason="atheris is not installed: pip install '.[fuzz]'")
def test_no_input_crashes_a_parser(pool):
    index = pool.forecast("ash").index
    pool.forecast("birch")
    pool.witness()
    bundle = pool.export("ash")
    lines = list(bundle.lines())
    signed = entry.decode(lines[index]).envelope
    samples = {
        "envelope": envelope.encode(signed),
        "payload": signed.payload,
        "rulebook-payload": entry.decode(lines[1]).envelope.payload,
        "entry": lines[-1],
        "receipt": pool["ash"].home.receipt_file(index).read_bytes(),
        "note": bundle.note.encode(),
        "header": signed_headers(pool, "GET /v1/status")["Authorization"].encode(),
    }
    for name, sample in samples.items():
        (pool.folder / name).write_bytes(sample)
    options = ["-seed=1", f"-runs={RUNS}", "-timeout=30", f"-artifact_prefix={pool.folder}/"]
    done = subprocess.run(
        [sys.executable, "-m", "tests.fuzz.parsers", pool.folder, pool.folder / "corpus", *options],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        errors="replace",
    )
    print(done.stderr[-300:])
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-1000:]
    assert f"Done {RUNS} " in done.stderr
