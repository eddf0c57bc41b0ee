"""From bytes to text."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from participants.readers.cells.words import RESOURCE_WORDS, plain
from participants.readers.errors import InputError, quoted
from participants.readers.formats.unpack import MAX_FILE_BYTES, source_name, unpack

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp850")
_DECLARED = re.compile(rb"<\?xml[^>]{1,100}encoding=[\"']((?!utf-?(?:16|32))[\w-]+)", re.IGNORECASE)
_HEAD_CHARACTERS = 4000


def read_text(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file in Unicode, or of standard input for `-`."""
    content, *others = unpack(path, limit_bytes=limit_bytes).values()
    if others:
        raise InputError(f"{source_name(path)} holds several files; unpack it")
    text, code_page = decode(content, source_name(path))
    if code_page:
        raise InputError(f"{source_name(path)} is in a legacy code page; save it as UTF-8")
    return text


def decode(
    content: bytes, source: str, encoding: str | None = None, names: Sequence[str] = ()
) -> tuple[str, str | None]:
    """The text, and its code page if that is a guess: the one that shows most known words and `names`."""
    stated = _stated_encoding(content, encoding)
    if (text := _decoded(content, stated or "utf-8", source)) is not None:
        return text, None
    guesses = () if stated else _CODE_PAGES
    for code_page in sorted(guesses, key=lambda each: -_known_words(content, each, names)):
        if (text := _decoded(content, code_page, source)) is not None:
            return text, code_page
    raise InputError(
        f"{source} is not text in {stated or 'a known encoding'}; save it as UTF-8, or give --encoding"
    )


def _stated_encoding(content: bytes, given: str | None) -> str | None:
    for mark, encoding in _MARKED_ENCODINGS.items():
        if content.startswith(mark):
            return encoding
    if given:
        return given
    # Without its mark, UTF-16 shows in the zero byte of its first, Latin, character.
    if 0 in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    declared = _DECLARED.match(content)
    return declared[1].decode() if declared else None


def _decoded(content: bytes, encoding: str, source: str) -> str | None:
    try:
        text = content.decode(encoding)
    except UnicodeError:
        return None
    except LookupError as error:
        raise InputError(
            f"{source}: {quoted(encoding)} is no encoding; give --encoding like cp1250"
        ) from error
    # Files that were joined keep their marks, and DOS ended a file with Ctrl-Z.
    return None if "\0" in text else text.replace("\ufeff", "").rstrip("\x1a")


def _known_words(content: bytes, code_page: str, names: Sequence[str]) -> int:
    head = plain(content[:_HEAD_CHARACTERS].decode(code_page, "replace"))
    named = sum(plain(name) in head for name in names)
    return named + sum(bool(pattern.search(head)) for pattern in RESOURCE_WORDS.values())
