"""The codes by which control rooms know a member: Europe's EICs, and a North American entity code."""

import re
import string
from collections.abc import Iterator

from msgspec import UNSET

from rules.messages.governance import Terms

CODE_NAMES = {"party_eic": "party EIC", "area_eic": "area EIC", "entity_code": "entity code"}

# A character's value is its place here.
_EIC_CHARACTERS = string.digits + string.ascii_uppercase + "-"
_EIC = re.compile(r"[0-9A-Z-]{15}[0-9A-Z]")
# The third character says what an EIC stands for.
_EIC_TYPES = {"party_eic": "X", "area_eic": "Y"}
_ENTITY_CODE = re.compile(r"[0-9A-Z][0-9A-Z._-]{0,15}")


def codes_in(terms: Terms) -> dict[str, str]:
    """Those that it states, by field."""
    return {field: code for field in CODE_NAMES if (code := getattr(terms, field)) is not UNSET}


def code_faults(terms: Terms) -> Iterator[str]:
    for field, code in codes_in(terms).items():
        if fault := _eic_fault(code, _EIC_TYPES[field]) if field in _EIC_TYPES else _entity_fault(code):
            yield f"{code!r} is no {CODE_NAMES[field]}: {fault}"


def _eic_fault(code: str, kind: str) -> str | None:
    if not _EIC.fullmatch(code):
        return "it must have 16 capitals, digits and hyphens, and not end in a hyphen"
    if code[2] != kind:
        return f"its third character must be {kind}; a party's is X and an area's Y"
    weighted = sum(_EIC_CHARACTERS.index(each) * (16 - place) for place, each in enumerate(code))
    return "its last character does not check the others, so one is mistyped" if weighted % 37 else None


def _entity_fault(code: str) -> str | None:
    if _ENTITY_CODE.fullmatch(code):
        return None
    return "it must have up to 16 capitals, digits and the signs . _ -, and not begin with a sign"
