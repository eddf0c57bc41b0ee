"""From a path to the bytes that it holds, out of any gzip or zip around them."""

import gzip
import io
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from participants.readers.cells.words import only_match
from participants.readers.errors import InputError

MAX_FILE_BYTES = 200 * 2**20
MAX_PACKED_FILES = 1000
MAX_LAYERS = 3
STDIN = Path("-")
ZIP_MAGIC = b"PK\x03\x04"

_GZIP_MAGIC = b"\x1f\x8b"
_NOT_DATA = (".pdf", ".md", ".xsd", ".xsl", ".png")


def source_name(path: Path) -> str:
    return "standard input" if path == STDIN else str(path)


def unpack(path: Path, member: str | None = None, limit_bytes: int = MAX_FILE_BYTES) -> dict[str, bytes]:
    """Each file by name. The limit holds for their sum in every layer. A workbook, though a zip, is left whole."""
    source = source_name(path)
    files = {"": read_bytes(path, limit_bytes)}
    _check_size(len(files[""]), limit_bytes, source)
    for _ in range(MAX_LAYERS + 1):
        inner, total_bytes = dict[str, bytes](), 0
        for name, content in files.items():
            found, size_bytes = _peel(content, source, member, limit_bytes)
            inner |= {f"{name} {each}".strip(): held for each, held in found.items()}
            total_bytes += size_bytes
            _check_size(total_bytes, limit_bytes, source)
            _check_count(len(inner), source)
        if inner == files:
            return files
        files = inner
    raise InputError(f"{source} is packed more than {MAX_LAYERS} times over; unpack it")


def _peel(content: bytes, source: str, member: str | None, limit_bytes: int) -> tuple[dict[str, bytes], int]:
    """What is inside one layer, and its size."""
    if content.startswith(_GZIP_MAGIC):
        with _undamaged(source, "gzip"), gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            content = file.read(limit_bytes + 1)
    elif content.startswith(ZIP_MAGIC):
        with open_zip(content, source, limit_bytes) as archive:
            size_bytes = sum(each.file_size for each in archive.infolist())
            if "xl/workbook.xml" in archive.namelist():
                return {"": content}, size_bytes
            members = _choose_members(archive, member, source)
            named = {
                each.filename if len(members) > 1 else "": read_member(archive, each) for each in members
            }
            return named, size_bytes
    return {"": content}, len(content)


@contextmanager
def open_zip(content: bytes, source: str, limit_bytes: int = MAX_FILE_BYTES) -> Iterator[zipfile.ZipFile]:
    with _undamaged(source, "zip"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        _check_count(len(members), source)
        if any(each.flag_bits & 1 or each.compress_type > zipfile.ZIP_DEFLATED for each in members):
            raise InputError(f"{source} has a password or an unusual compression; unpack it first")
        _check_size(sum(each.file_size for each in members), limit_bytes, source)
        yield archive


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """No more than the size declared is unpacked, and a false size fails the checksum."""
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


@contextmanager
def _undamaged(source: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError, NotImplementedError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{source} is a damaged or unfinished {kind} file; copy it again") from error


def _check_count(files: int, source: str) -> None:
    if files > MAX_PACKED_FILES:
        raise InputError(f"{source} holds more than the limit of {MAX_PACKED_FILES:,} files; unpack it")


def _check_size(size_bytes: int, limit_bytes: int, source: str) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{source} holds more than the limit of {limit_bytes:,} bytes; "
            "check that it is the right file, or split it"
        )


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        if path == STDIN:
            return sys.stdin.buffer.read(limit_bytes + 1)
        _check_size(path.stat().st_size, limit_bytes, str(path))
        with path.open("rb") as file:
            return file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {source_name(path)}: {error.strerror}; check the path") from error


def _choose_members(archive: zipfile.ZipFile, wanted: str | None, source: str) -> list[zipfile.ZipInfo]:
    if {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
        raise InputError(f"{source} is an office document of another kind; save it as .xlsx or CSV")
    members = [each for each in archive.infolist() if not each.is_dir() and _may_hold_data(each.filename)]
    names = [each.filename for each in members]
    if not members:
        raise InputError(f"{source} is a zip with no data file in it; check that it is the right file")
    if len(set(names)) < len(names):
        raise InputError(f"{source} holds two files of one name; unpack it")
    return [members[only_match(wanted, names, source, "--sheet")]] if wanted and len(members) > 1 else members


def _may_hold_data(name: str) -> bool:
    base = PurePosixPath(name.lower()).name
    return not base.startswith((".", "readme", "licen")) and not base.endswith(_NOT_DATA)
