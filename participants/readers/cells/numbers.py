"""Numbers as any locale writes them, and which decimal mark a file uses."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from participants.readers.layout import DecimalMark

_MISSING = frozenset(
    [
        "",
        "-",
        "–",
        "—",
        ".",
        "?",
        "*",
        "n/a",
        "n/e",
        "n/d",
        "n.a.",
        "n.a",
        "n.v.",
        "n.d.",
        "k.a.",
        "na",
        "nd",
        "nan",
        "null",
        "none",
        "nil",
        "missing",
        "#n/a",
        "#nv",
        "#n/d",
        "\\n",
        "no data",
    ]
)
# What a historian or a logger writes in place of a reading: a code in brackets, or words that say it has none.
_STATE = re.compile(
    r"\[-?\d+\] ?[^\W\d].*|#N/A\D*"
    r"|(?=\D*$).*\b(?:bad|fail\w*|err(?:or)?|fault\w*|invalid|time ?out|timed out|shut(?:down)?|down"
    r"|off(?:line)?|out of serv\w*|(?:over|under|out of) ?(?:range|flow)|un(?:available|defined|known|certain)"
    r"|no (?:\w+ )?(?:data|values?|result|sample|signal|reading)|not (?:connect|avail|found)\w*|disconnected"
    r"|comm\w* (?:loss|lost)|pt created|configure|stale|fehler|ungültig|keine? (?:daten|wert\w*))\b.*",
    re.IGNORECASE,
)
_BLANK = re.compile(r"[-*?_]{2,20}|[(<\[](?:null|none|blank|empty|n/?a)[)>\]]", re.IGNORECASE)


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    # Pairs of digits between the groups are the Indian lakh and crore.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_BARE_COLUMNS = {
    mark: re.compile(rf"(?:(?:-?[0-9]{{1,25}}+(?:[{sign}][0-9]{{1,25}}+)?+)?+\|)*+")
    for mark, sign in (("point", "."), ("comma", ","))
}
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_TO_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}

_MAX_CHARACTERS = 60
_MAX_STATE_CHARACTERS = 100
_ENOUGH_VOTES = 200
# With so many distinct values of each kind, `987` beside `1,234` is no accident.
_ENOUGH_VALUES = 2


def is_missing(cell: str) -> bool:
    return not cell[:1].isdigit() and (
        cell.lower() in _MISSING or is_state(cell) or bool(_BLANK.fullmatch(cell))
    )


def is_state(cell: str) -> bool:
    return len(cell) < _MAX_STATE_CHARACTERS and bool(_STATE.fullmatch(cell))


def plain_number(cell: str, mark: DecimalMark) -> str | None:
    """The cell as `-1234.5`, or None if it is no number."""
    sign = "." if mark == "point" else ","
    if cell.replace(sign, "", 1).isdigit() and cell.isascii() and len(cell) < _MAX_CHARACTERS:
        return cell.replace(",", ".")
    if not cell.isascii():
        # Superscripts are footnotes, which normalising would turn into digits.
        if any(unicodedata.category(each) == "No" for each in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return (
        cell.translate(_TO_PLAIN[mark])
        if len(cell) < _MAX_CHARACTERS and _PATTERNS[mark].fullmatch(cell)
        else None
    )


def plain_numbers(cells: Collection[str], mark: DecimalMark) -> Sequence[str | None]:
    """Most columns hold only digits and the mark, which one search of them all shows."""
    joined = "|".join(cells) + "|"
    if joined.count("|") == len(cells) and _BARE_COLUMNS[mark].fullmatch(joined):
        return joined.replace(",", ".").split("|")[:-1]
    return [plain_number(cell, mark) for cell in cells]


def is_number(cell: str) -> bool:
    return bool(plain_number(cell, "point") or plain_number(cell, "comma"))


def proven_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark that most of the telling cells need. `1,234` tells nothing; `1,23` and `1,234.5` do."""
    votes = dict.fromkeys(_PATTERNS, 0)
    for cell in cells:
        if ("," in cell or "." in cell) and not _EITHER.fullmatch(cell):
            fitting = [mark for mark in _PATTERNS if plain_number(cell, mark)]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
                if votes[fitting[0]] == _ENOUGH_VOTES:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def doubtful(cells: Iterable[str]) -> list[str]:
    """The cells whose value depends on the mark."""
    return [cell for cell in cells if ("," in cell or "." in cell) and is_number(cell)]


def mark_of_whole_numbers(cells: Iterable[str]) -> DecimalMark | None:
    """Where a column's numbers are bare in the hundreds and marked above, the mark groups thousands."""
    distinct = set(cells)
    marked = doubtful(distinct)
    hundreds = [cell for cell in distinct if cell.isdigit() and len(cell) == 3]
    if min(len(marked), len(hundreds)) < _ENOUGH_VALUES:
        return None
    if all("," in cell for cell in marked):
        return "point"
    return "comma" if all("." in cell for cell in marked) else None
