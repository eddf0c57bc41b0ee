"""What a party may be called. Names end up in file names, accounts and pages, so they are plain."""

import re
import unicodedata

from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR, CLEARING, COORDINATOR

# Where figures go by member, this stands for all of them together.
POOL = "pool"
RESERVED_NAMES = (ADMINISTRATOR, COORDINATOR, CLEARING, POOL)
_NAME = re.compile(r"[^\W_]([\w .&'-]{0,62}[\w.])?")


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name) or not unicodedata.is_normalized("NFKC", name):
        raise RefusalError(
            "bad-name",
            f"{name!r} is not a usable name: begin with a letter or digit, and use at most 64 letters, "
            "digits, spaces and the signs . _ - & '",
        )
    if name.casefold() in RESERVED_NAMES:
        raise RefusalError("bad-name", f"the name {name!r} is reserved; choose another")
