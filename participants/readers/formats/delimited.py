"""Text whose cells are set apart by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from participants.readers.errors import InputError, quoted
from participants.readers.formats.grid import Grid, collect_rows, is_time, is_value

MAX_LINE_CHARACTERS = 100_000

# On a tie the comma loses, since it also occurs inside numbers.
_SEPARATORS = "\t;|,"
_SPACINGS = (re.compile(r"\s{2,}|\t"), re.compile(r"\s+"), re.compile(r"\s+(?!\d?\d:\d\d|[AP]M\b|[\[(])"))
_DECORATION = re.compile(r"\"?sep=.\"?\s*$|```|[-=+|: ]{5,}\s*$")
_SAMPLE_LINES = 60
_CHUNK_CHARACTERS = 1_000_000


def split_text(text: str, source: str, separator: str | None = None, skip_rows: int = 0) -> Grid:
    lines = _lines(text, source, skip_rows)
    sample = _sample(_lines(text, source, skip_rows))
    if outer := _resaved_with(sample):
        lines, sample = (
            (_as_first_written(line, outer) for line in lines),
            [_as_first_written(line, outer) for line in sample],
        )
    if separator is None:
        trials = {each: _try(sample, each) for each in _SEPARATORS}
        separator = max(trials, key=lambda each: (_count_values(trials[each]), _even_rows(trials[each])))
        spacing = max(_SPACINGS, key=lambda each: _even_rows([each.split(line.strip()) for line in sample]))
        if _only_spaces_fit(trials[separator], [spacing.split(line.strip()) for line in sample]):
            spaced = ((at, spacing.split(line.strip())) for at, line in enumerate(lines, 1))
            return Grid(collect_rows(spaced, source), decimal_point=False)
    elif not any(separator in line for line in sample) and any(
        map(_SEPARATORS.__contains__, "".join(sample))
    ):
        raise InputError(
            f"{source}: its cells are not set apart by {quoted(separator)}, as the profile has it; "
            "check the file, and save the profile again"
        )
    if separator == ",":
        _refuse_split_names(sample, source)
    rows = collect_rows(_records(lines, separator, source), source)
    return Grid(rows, decimal_point=separator == ",", separator=separator)


def _refuse_split_names(sample: list[str], source: str) -> None:
    """A name like `Speed, mean` that lacks its quotation marks would shift every name after it."""
    rows = [_cells(line, ",") for line in sample]
    first = next((at for at, cells in enumerate(rows) if sum(map(is_value, cells[:50])) > 1), 0)
    header, widths = sample[first - 1] if first else "", set(map(len, rows[first:]))
    spaced = re.sub(r'"[^"]*"', "", header).count(", ")
    if first and 0 < spaced < header.count(",") and widths == {len(rows[first - 1]) - spaced}:
        raise InputError(
            f"{source}: the header has {spaced} more cells than the rows, as if its names held commas; "
            "put such names in quotation marks"
        )


def _sample(lines: Iterable[str]) -> list[str]:
    return [line for line in islice(lines, _SAMPLE_LINES) if line.strip()]


def _resaved_with(sample: list[str]) -> str | None:
    """A spreadsheet that did not know the separator splits rows at its own, and quotes and pads them to match."""
    for outer in ",;":
        try:
            rows = [next(csv.reader([line], delimiter=outer, strict=True)) for line in sample]
        except csv.Error:
            continue
        inner = re.compile(f"[{_SEPARATORS.replace(outer, '')}]")
        whole = [bool(inner.search(row[0])) and not any(map(is_time, row[:50])) for row in rows]
        is_marked = any(line.startswith('"') or not row[-1] for line, row in zip(sample, rows, strict=True))
        is_wrapped = all(len(row) == 1 for row in rows) and 2 * sum(line[0] == '"' for line in sample) > len(
            rows
        )
        if is_wrapped or (is_marked and len(set(map(len, rows))) == 1 and 2 * sum(whole) > len(rows)):
            return outer
    return None


def _as_first_written(line: str, outer: str) -> str:
    return outer.join(next(csv.reader([line], delimiter=outer), [])).rstrip(outer) + "\n"


def _lines(text: str, source: str, skip_rows: int) -> Iterator[str]:
    """In chunks, because a buffer of the whole text would take four bytes for each character."""
    start, number = 0, 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS) + 1 or len(text)
        for line in io.StringIO(text[start:end], newline=""):
            number += 1
            if len(line) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{source}, row {number}: longer than {MAX_LINE_CHARACTERS:,} characters; save it as CSV"
                )
            yield line if number > skip_rows and (line[0].isdigit() or not _DECORATION.match(line)) else "\n"
        start = end


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _try(sample: list[str], separator: str) -> list[list[str]]:
    return [[cell.strip() for cell in _cells(line, separator)[:50]] for line in sample]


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
    """A comment is parsed by itself, so that a stray quotation mark in it ends with its line."""
    padding = re.compile(rf'(?<=") +(?={re.escape(separator)}|\s*$)')
    comments: dict[int, list[str]] = {}

    def uncommented() -> Iterator[str]:
        for number, text in enumerate(lines, 1):
            if text[0] == "#" and number == line:
                marker = "# " if text.startswith("# ") else "#"
                first, *others = _cells(text.removeprefix(marker), separator) or [""]
                comments[number] = [marker + first, *others]
                yield "\n"
            else:
                yield padding.sub("", text) if '" ' in text else text

    reader = csv.reader(uncommented(), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells or comments.pop(line, [])
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, row {line}: not CSV ({error}); check its quotation marks") from error
