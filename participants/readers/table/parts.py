"""The tables in a file, among its packed files, sheets and sections, and which of them are wanted."""

import re
from datetime import tzinfo
from typing import NamedTuple

from msgspec.structs import replace

from participants.readers.cells.time_zones import given_zone
from participants.readers.cells.words import RESOURCE_WORDS, matching, meanings, only_match, plain
from participants.readers.errors import InputError, listed, quoted
from participants.readers.formats.decode import decode, marked_encoding
from participants.readers.formats.delimited import split_text
from participants.readers.formats.grid import Grid, check_size
from participants.readers.formats.markup import read_xml
from participants.readers.formats.meters import is_nem12, read_nem12
from participants.readers.formats.nested import read_json
from participants.readers.formats.workbook import WORKBOOK_MAGIC, read_workbook
from participants.readers.layout import TableLayout
from participants.readers.options import ReadOptions
from participants.readers.table.sections import split_tables

_JSON_START = re.compile(r'\{\s*["}]|\[\s*[\[{\]]')
# JSON that was served as a script: in a call, or assigned to a name.
_CALLBACK = re.compile(rf"(?:/\*\*/ ?)?[\w$.]*\s*\(\s*(?:{_JSON_START.pattern})")
_ASSIGNMENT = re.compile(rf"(?:(?:var|let|const) )?[\w$.]+\s*=\s*(?:{_JSON_START.pattern})")
_DATE_IN_NAME = re.compile(r"\d[\d_.-]{4,}\d")
_MOST_NAMES = 5000


class Parts(NamedTuple):
    grids: dict[str, Grid]
    # What a later file's tables must be called to be read, if not all of this one's are.
    names: tuple[str, ...]
    notices: list[str]


def undated(name: str) -> str:
    """Files and sheets of one series differ only by the dates in their names."""
    return _DATE_IN_NAME.sub("", name) or "-"


def read_parts(
    files: dict[str, bytes], source: str, options: ReadOptions, saved: TableLayout, *, every: bool = False
) -> Parts:
    """Of several tables, `every` one, or those that `saved` names or that mention what is to be read.

    It empties `files`.
    """
    parts, rows, width, notices = dict[str, Grid](), 0, 0, list[str]()
    is_packed = len(files) > 1
    for file in list(files):
        if options.encoding and (marked := marked_encoding(files[file])):
            is_same = plain(marked).replace(" ", "").startswith(plain(options.encoding).replace(" ", "")[:4])
            notices += [f"it is marked as {marked}, so --encoding is not used"] * (not is_same)
        place = f"{source}, {quoted(file)}" if is_packed else source
        for name, grid in _read_file(files.pop(file), place, options, saved).items():
            parts[f"{file if is_packed else ''} {name}".strip()] = grid
            rows, width = rows + len(grid.rows), max([width, *(len(row.cells) for row in grid.rows[-3:])])
            check_size(rows, width, source)
    if len(parts) == 1:
        named = tuple(filter(None, parts))
        return Parts(
            parts, tuple(map(undated, named)), notices + [f"read from {quoted(each)}" for each in named]
        )
    if options.layout is None:
        wanted = {
            name: grid for name, grid in parts.items() if every or _is_wanted(name, grid, options)
        } or parts
    else:
        wanted = {
            name: grid for name, grid in parts.items() if undated(name) in saved.tables or not saved.tables
        }
        if absent := set(saved.tables) - set(map(undated, wanted)):
            raise InputError(
                f"{source} has no table {listed(sorted(absent))}, as the profile has it, but {listed(parts)}; "
                "choose one with --sheet"
            )
    others = [name for name in parts if name not in wanted]
    notices.append(f"read from {listed(wanted)}" + (f", and not from {listed(others)}" if others else ""))
    return Parts(wanted, tuple(dict.fromkeys(map(undated, wanted))) if others else (), notices)


def _read_file(content: bytes, source: str, options: ReadOptions, saved: TableLayout) -> dict[str, Grid]:
    if content.startswith(WORKBOOK_MAGIC):
        return {
            f"{sheet} {name}".strip(): grid
            for sheet, whole in read_workbook(content, source, saved.sheet).items()
            for name, grid in split_tables(
                replace(whole, rows=[row for row in whole.rows if row.line > saved.skip_rows])
            ).items()
        }
    names = (*options.solar, *options.wind, *options.load, *options.where)
    text, code_page = decode(content, source, options.encoding, names, saved.encoding)
    # A long file should not be in memory three times over.
    del content
    zone = given_zone(options.tz or (options.layout.time.zone if options.layout else None))
    grid = replace(_read_text(text, source, saved, zone), code_page=code_page)
    del text
    tables = split_tables(grid)
    if saved.sheet and len(tables) > 1 and matching(saved.sheet, list(tables)):
        name = list(tables)[only_match(saved.sheet, list(tables), source, "--sheet")]
        return {name: tables[name]}
    return tables


def _read_text(text: str, source: str, saved: TableLayout, zone: tzinfo | None) -> Grid:
    start = text[:1000].lstrip()
    if start.startswith("<"):
        return read_xml(text.lstrip(), source, saved.records, zone)
    if _JSON_START.match(start):
        return read_json(text, source, saved.records, zone)
    if _CALLBACK.match(start) and text.rstrip("; \r\n").endswith(")"):
        return read_json(text[text.index("(") + 1 : text.rindex(")")], source, saved.records, zone)
    if _ASSIGNMENT.match(start):
        return read_json(text.partition("=")[2].rstrip("; \r\n"), source, saved.records, zone)
    if re.search(r"\A(?:```|//).*\s*[\[{<]", start):
        raise InputError(f"{source}, row 1: a comment or a code fence stands before the data; remove it")
    grid = split_text(text, source, saved.separator, saved.skip_rows)
    return read_nem12(grid.rows, source) if is_nem12(grid.rows) else grid


def _is_wanted(name: str, grid: Grid, options: ReadOptions) -> bool:
    """By the columns that the user names, or else by the words for solar and wind. An empty file is to be refused."""
    texts = [name, *{cell for row in grid.rows for cell in row.cells if not cell[:1].isdigit()}]
    told = [*options.solar, *options.wind, *options.load, *filter(None, [options.price])]
    if (
        not grid.rows
        or len(texts) > _MOST_NAMES
        or any(each.isdigit() or matching(each, texts) for each in told)
    ):
        return True
    return not told and any({"solar", "wind"} & set(meanings(text, RESOURCE_WORDS)) for text in texts)
