from datetime import datetime

import pytest
from msgspec.structs import replace

from participants.readers.canonical import canonical_rows
from participants.readers.layout_toml import layout_toml, parse_layout
from participants.readers.options import ReadOptions
from participants.readers.series import pick, read_series


@pytest.fixture
def reading(tmp_path):
    """Read text or bytes as a file. A column option may be one name.

    Whatever is guessed must read the same by its saved layout, with no option.
    """

    def read(content, role=None, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        for name in {"solar", "wind", "load", "where", "missing", "sum", "good"} & options.keys():
            options[name] = (options[name],) if isinstance(options[name], str) else options[name]
        guessed = read_series(tmp_path / "file", ReadOptions(**options), role)
        saved = ReadOptions(
            layout=parse_layout(layout_toml(guessed.layout), "profile"), issued_by=options.get("issued_by")
        )
        again = read_series(tmp_path / "file", saved, role).series
        assert again == {key: guessed.series[key] for key in again}
        assert again.keys() == guessed.series.keys() or (
            role and pick(guessed, role) == pick(replace(guessed, series=again), role)
        )
        return guessed

    return read


@pytest.fixture
def shown(reading):
    """What `member read` shows in one column: the first time with a value, and the values from there on."""

    def show(content, column="wind", role=None, **options):
        _, *rows = canonical_rows(reading(content, role, **options), role)
        place = 1 if column == "solar" else 2
        filled = [at for at, row in enumerate(rows) if row[place] is not None]
        rows = rows[filled[0] : filled[-1] + 1]
        return datetime.strftime(rows[0][0], "%Y-%m-%d %H:%M"), [row[place] for row in rows]

    return show
