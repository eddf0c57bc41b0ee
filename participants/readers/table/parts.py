"""The tables in a file, among its packed files, sheets and sections, and which of them are wanted."""

import re

from msgspec.structs import replace

from participants.readers.cells.words import RESOURCE_WORDS, matching, meanings, only_match
from participants.readers.errors import InputError, listed, quoted
from participants.readers.formats.decode import decode
from participants.readers.formats.delimited import split_text
from participants.readers.formats.grid import Grid, check_size
from participants.readers.formats.markup import read_xml
from participants.readers.formats.nested import read_json
from participants.readers.formats.workbook import WORKBOOK_MAGIC, read_workbook
from participants.readers.options import ReadOptions
from participants.readers.table.sections import split_tables

_JSON_START = re.compile(r'\{\s*["}]|\[\s*[\[{\]]')
_MOST_NAMES = 5000


def read_parts(
    files: dict[str, bytes], source: str, options: ReadOptions
) -> tuple[dict[str, Grid], list[str]]:
    """Of several tables, those that mention what is to be read; and notices of the choice."""
    parts, rows, width = dict[str, Grid](), 0, 0
    for file, content in files.items():
        place = f"{source}, {quoted(file)}" if len(files) > 1 else source
        for name, grid in _read_file(content, place, options).items():
            parts[f"{file if len(files) > 1 else ''} {name}".strip()] = grid
            rows, width = rows + len(grid.rows), max([width, *(len(row.cells) for row in grid.rows[-3:])])
            check_size(rows, width, source)
    if len(parts) == 1:
        return parts, [f"read from {quoted(name)}" for name in parts if name]
    wanted = {name: grid for name, grid in parts.items() if _is_wanted(name, grid, options)} or parts
    others = [name for name in parts if name not in wanted]
    return wanted, [f"read from {listed(wanted)}" + (f", and not from {listed(others)}" if others else "")]


def _read_file(content: bytes, source: str, options: ReadOptions) -> dict[str, Grid]:
    if content.startswith(WORKBOOK_MAGIC):
        return {
            f"{sheet} {name}".strip(): grid
            for sheet, whole in read_workbook(content, source, options.sheet).items()
            for name, grid in split_tables(whole).items()
        }
    names = (*options.solar, *options.wind, *options.load, *options.where)
    text, code_page = decode(content, source, options.encoding, names)
    tables = split_tables(replace(_read_text(text, source), code_page=code_page))
    if options.sheet and len(tables) > 1 and matching(options.sheet, list(tables)):
        name = list(tables)[only_match(options.sheet, list(tables), source, "--sheet")]
        return {name: tables[name]}
    return tables


def _read_text(text: str, source: str) -> Grid:
    start = text[:1000].lstrip()
    if start.startswith("<"):
        return read_xml(text.lstrip(), source)
    if re.search(r"\A(?:```|//).*\s*[\[{<]", start):
        raise InputError(f"{source}, row 1: a comment or a code fence stands before the data; remove it")
    return (read_json if _JSON_START.match(start) else split_text)(text, source)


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
