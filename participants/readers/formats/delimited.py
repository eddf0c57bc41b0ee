"""Text whose cells are set apart by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from participants.readers.errors import InputError
from participants.readers.formats.grid import Grid, collect_rows, is_time, is_value

MAX_LINE_CHARACTERS = 100_000

# On a tie the comma loses, since it also occurs inside numbers.
_SEPARATORS = "\t;|,"
_SPACINGS = (re.compile(r"\s{2,}|\t"), re.compile(r"\s+"), re.compile(r"\s+(?!\d?\d:\d\d|[AP]M\b|[\[(])"))
_DECORATION = re.compile(r"\"?sep=.\"?\s*$|```|[-=+|: ]{5,}\s*$")
_WRAPPED_ROW = re.compile(r'^"((?:[^"\n]|"")*+)"(?=\r?$)', re.MULTILINE)
_SAMPLE_LINES = 60
_SAMPLE_CHARACTERS = 1_000_000


def split_text(text: str, source: str) -> Grid:
    text = _unwrapped(text)
    sample = [
        line for line in islice(_lines(text[:_SAMPLE_CHARACTERS], source), _SAMPLE_LINES) if line.strip()
    ]
    trials = {separator: _try(sample, separator) for separator in _SEPARATORS}
    separator = max(trials, key=lambda each: (_count_values(trials[each]), _even_rows(trials[each])))
    spacing = max(_SPACINGS, key=lambda each: _even_rows([each.split(line.strip()) for line in sample]))
    spaced = [spacing.split(line.strip()) for line in sample]
    if _only_spaces_fit(trials[separator], spaced):
        lines = enumerate(_lines(text, source), 1)
        return Grid(
            collect_rows(((at, spacing.split(line.strip())) for at, line in lines), source),
            decimal_point=False,
        )
    rows = collect_rows(_records(_lines(text, source), separator, source), source)
    return Grid(rows, decimal_point=separator == ",", separator=separator)


def _unwrapped(text: str) -> str:
    """A spreadsheet that did not know the separator saves each whole row as one quoted cell."""
    head = text[:_SAMPLE_CHARACTERS].splitlines()[:_SAMPLE_LINES]
    if 2 * sum(bool(_WRAPPED_ROW.match(line)) for line in head) <= len(head):
        return text
    return _WRAPPED_ROW.sub(lambda match: match[1].replace('""', '"'), text)


def _lines(text: str, source: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text, newline=""), 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{source}, row {number}: longer than {MAX_LINE_CHARACTERS:,} characters; save it as CSV"
            )
        if line.startswith("# "):
            line = line.replace('"', "")
        yield line if line[0].isdigit() or not _DECORATION.match(line) else "\n"


def _try(sample: list[str], separator: str) -> list[list[str]]:
    rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample)
    return [[cell.strip() for cell in row[:50]] for row in rows]


def _count_values(rows: list[list[str]]) -> int:
    return sum(is_value(cell) for row in rows if len(row) > 1 for cell in row)


def _even_rows(rows: list[list[str]]) -> int:
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def _only_spaces_fit(separated: list[list[str]], spaced: list[list[str]]) -> bool:
    def timed(rows: list[list[str]]) -> int:
        return sum(any(map(is_time, row)) for row in rows)

    if 2 * _even_rows(separated) < len(separated):
        return 4 * _count_values(spaced) > 5 * _count_values(separated)
    # Decimal commas make rows of spaced numbers look separated.
    return len(separated[0] if separated else "") == 1 and 2 * timed(spaced) >= len(spaced) > 4 * timed(
        separated
    )


def _records(lines: Iterable[str], separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    padding = re.compile(rf'(?<=") +(?={re.escape(separator)}|\s*$)')
    unpadded = (padding.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, row {line}: not CSV ({error}); check its quotation marks") from error
