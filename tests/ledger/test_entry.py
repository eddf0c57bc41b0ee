import json
from datetime import date, timedelta, timezone

import pytest
from msgspec.structs import replace

from ledger import entry
from ledger.errors import FormatError


def test_an_entry_is_written_in_utc_and_read_back(first_entry):
    local = first_entry.time.astimezone(timezone(timedelta(hours=2)))
    line = entry.encode(replace(first_entry, time=local))
    assert line.startswith(b'{"index":0,"time":"2020-03-29T01:00:00Z","envelope":{"payload":')
    assert entry.decode(line) == first_entry


def test_a_stub_is_read_back(first_entry):
    stub = entry.Stub(3, first_entry.time, entry.Seal(date(2020, 3, 30), bytes(32)))
    assert entry.decode(entry.encode(stub)) == stub


@pytest.mark.parametrize("change", [{"microsecond": 1}, {"tzinfo": None}])
def test_a_time_is_neither_rounded_nor_guessed(first_entry, change):
    with pytest.raises(FormatError, match="whole seconds"):
        entry.encode(replace(first_entry, time=first_entry.time.replace(**change)))


@pytest.mark.parametrize(
    "change",
    [
        {"time": "2020-03-29T01:00:00+00:00"},
        {"time": "2020-03-29T01:00:00.5Z"},
        {"time": "2020-02-30T01:00:00Z"},
        {"time": "2020-03-29T24:00:00Z"},
        {"index": -1},
        {"envelope": None},
        {"sealed": {"day": "2020-03-30", "leaf_hash": "A" * 43 + "="}},
        {"other": 1},
    ],
)
def test_a_malformed_entry_is_refused(first_entry, change):
    with pytest.raises(FormatError):
        entry.decode(json.dumps(json.loads(entry.encode(first_entry)) | change).encode())
