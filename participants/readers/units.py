"""Units of power and energy, as files spell them."""

import re
from typing import NamedTuple

UNIT_IN_NAME = re.compile(
    r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[KMG][Ww]|kW)|(?i:(?=[kmg]wh?$))|(?<=[\u3000-\ud7ff]))"
    r"(?i:(?P<prefix>万k|[kmg])w(?P<hours>[ ·]?h(?!/h))?(?:h/h|med|e|ac)?"
    r"|(?P<long_prefix>kilo|mega|giga)?[ _]?watts?(?P<long_hours>[ _-]?(?:hours?|stunden?))?"
    r"|(?P<cyrillic_prefix>[кмг])вт(?P<cyrillic_hours>[ ·*.]?ч)?"
    r"|(?:(?<=[\[(_])|^|(?<=in ))w(?P<bare_hours>h)?(?=[\])]|$)|wh(?P<only_hours>))"
    r"(?![a-z]|[A-Z](?![a-z]))"
)

_SIZE = re.compile(
    r"(?i:capac|kapaz|install)(?:(?!(?i:units?|einheit)\b)[^;|])*"
    r"|(?:\d\s*|/|\bper\s+|(?:EUR|USD|GBP|[$€£]) ?/ )[kKMG][Ww]\w*"
)

_PREFIXES = {"k": "k", "m": "M", "g": "G", "к": "k", "м": "M", "г": "G", "万": "万k", "": ""}
_MW_PER_UNIT = {"": 1e-6, "k": 1e-3, "万k": 10.0, "M": 1.0, "G": 1e3}


class PowerUnit(NamedTuple):
    name: str
    scale: float
    is_energy: bool


MW = PowerUnit("MW", 1.0, False)


def unit_in(name: str) -> PowerUnit | None:
    """The last unit in a name, since one before it is a size: `Wind below 100 MW [MWh]`."""
    matches = list(UNIT_IN_NAME.finditer(name[:300]))
    if not matches:
        return None
    parts = {key: text for key, text in matches[-1].groupdict().items() if text is not None}
    prefix = _PREFIXES[next((text[0].lower() for key, text in parts.items() if key.endswith("prefix")), "")]
    is_energy = any(key.endswith("hours") for key in parts)
    return PowerUnit(f"{prefix}W{'h' * is_energy}", _MW_PER_UNIT[prefix], is_energy)


def unit_in_titles(titles: tuple[str, ...]) -> PowerUnit | None:
    """The one unit that the lines above a table name, other than in a size or a rate: `50 MW`, `EUR/MWh`."""
    sizeless = (_SIZE.sub("", title) for title in titles)
    found = set(filter(None, map(unit_in, sizeless)))
    return found.pop() if len(found) == 1 else None
