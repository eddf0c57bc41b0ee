import gzip
import io
import zipfile
from pathlib import Path

import pytest

from participants.readers.errors import InputError
from participants.readers.formats.decode import read_text

TEXT = "time,Süd €\n"
CSV = "time,{}\n2025-01-01T00:00Z,5\n"


def zipped(content, **others):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in {"data.csv": content, **others}.items():
            archive.writestr(name, each)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped, lambda data: zipped(zipped(data), README="")])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_gives_the_same_text_however_it_is_packed(tmp_path, encoding, pack):
    (tmp_path / "file").write_bytes(pack(TEXT.encode(encoding)))
    assert read_text(tmp_path / "file") == TEXT


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode())))
    assert read_text(Path("-")) == TEXT


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"a" * 501, "limit of 500 bytes"),
        (gzip.compress(b"a" * 5000), "limit of 500 bytes"),
        (zipped(b"a" * 5000), "limit of 500 bytes"),
        (zipped(b"a" * 5000).replace((5000).to_bytes(4, "little"), (50).to_bytes(4, "little")), "damaged"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a")))), "more than 3 times"),
        (gzip.compress(b"a" * 50)[:-6], "unfinished gzip"),
        (b"PK\x03\x04", "unfinished zip"),
        (b"ab\0\0\x01", "not text"),
        (TEXT.encode("cp1252"), "save it as UTF-8"),
    ],
    ids=["large", "gzip-bomb", "zip-bomb", "false-size", "layers", "cut-gzip", "cut-zip", "binary", "legacy"],
)
def test_unreadable_bytes_are_refused(tmp_path, content, reason):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=reason):
        read_text(tmp_path / "file", limit_bytes=500)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent"):
        read_text(tmp_path / "absent")


@pytest.mark.parametrize(
    ("name", "code_page"), [("Éolien", "cp1252"), ("Ветер ВЭС", "cp1251"), ("風力", "cp932")]
)
def test_a_code_page_is_found_by_the_words_that_it_shows_and_is_said(reading, name, code_page):
    notices = "\n".join(reading(CSV.format(name).encode(code_page)).notices)
    assert f"read as {code_page}" in notices
    assert f"wind is '{name}'" in notices


def test_a_zip_of_several_files_needs_a_choice(shown):
    content = zipped(CSV.format("solar"), **{"wind.csv": CSV.format("wind")})
    with pytest.raises(InputError, match="choose one with --sheet"):
        shown(content)
    assert shown(content, sheet="wind")[1] == [5]
