"""What a party may be called. Names end up in file names, accounts and pages, so they are plain."""

import re
import unicodedata

from rules.characters import is_letter_or_digit_anywhere, is_normal_anywhere
from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR, CLEARING, COORDINATOR

# Where figures go by member, this stands for all of them together.
POOL = "pool"
RESERVED_NAMES = (ADMINISTRATOR, COORDINATOR, CLEARING, POOL)
# Of a name in which "a" stands for each letter and digit.
_SHAPE = re.compile(r"a([a_ .&'-]{0,62}[a_.])?")


def check_name(name: str, *, in_ledger: bool = False) -> None:
    """What is `in_ledger` is judged alike on every machine."""
    is_letter = is_letter_or_digit_anywhere if in_ledger else str.isalnum
    is_normal = is_normal_anywhere(name) if in_ledger else unicodedata.is_normalized("NFKC", name)
    if not _SHAPE.fullmatch("".join("a" if is_letter(each) else each for each in name)) or not is_normal:
        raise RefusalError(
            "bad-name",
            f"{name!r} is not a usable name: begin with a letter or digit, and use at most 64 letters, "
            "digits, spaces and the signs . _ - & '",
        )
    if name.casefold() in RESERVED_NAMES:
        raise RefusalError("bad-name", f"the name {name!r} is reserved; choose another")
