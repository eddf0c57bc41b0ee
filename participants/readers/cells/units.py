"""Units of power and energy, as files spell them."""

import re
import unicodedata
from typing import NamedTuple

UNIT_IN_NAME = re.compile(
    r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[KMG][Ww]|kW)|(?i:(?=[kmg]wh?$))|(?<=[\u3000-\ud7ff]))"
    r"(?i:(?P<prefix>万k|[kmg])w(?P<hours>[ ·.*-]?h(?:rs?)?(?!/h))?(?:h/h|med|avg|el?|[ad]c)?"
    r"|(?P<long_prefix>kilo|mega|giga)?[ _]?watts?(?P<long_hours>[ _-]?(?:hours?|stunden?))?"
    r"|(?P<chinese_prefix>万千|[千兆])瓦(?P<chinese_hours>[时時])?"
    r"|(?P<cyrillic_prefix>[кмг])вт(?P<cyrillic_hours>[ ·*.]?ч)?"
    r"|(?:(?<=[\[(_])|^|(?<=in ))w(?P<bare_hours>h)?(?=[\])]|$)|(?<=power_)w(?=_)|wh(?P<only_hours>))"
    r"(?![a-z]|[A-Z](?![a-z]))"
)

_CAPACITY = re.compile(r"(?i:capac|kapaz|install)(?:(?!(?i:units?|einheit)\b)[^;|])*")
_SIZE = re.compile(_CAPACITY.pattern + r"|(?:\d\s*|/|\bper\s+|(?:EUR|USD|GBP|[$€£]) ?/ )[kKMG][Ww]\w*")

_UNIT = r"(?i:[kmg]wh?)"
_TEN_FOLD = r"(?:1[,. ]?0+(?:[,. ]000)*(?![\d^]| ?min)|10\^-?\d|10[³⁶]|1e-?\d|0[.,]0*1)"
_MANY = r"(?i:thousands?|millions?|tausend|tsd\.?|mio\.?|(?<![\d,.])['’]?000s?)"
_MULTIPLE = re.compile(
    rf"{_UNIT}[\])]?[ _]?[xX×*/][ _]?{_TEN_FOLD}|(?<![^\W_])(?<!\d )[x×*] ?{_TEN_FOLD}"
    rf"|(?:{_TEN_FOLD} ?[x×*]|10\^\d|10[³⁶]|{_MANY}(?: of)?)[ _]?{_UNIT}|(?:[\[(]|\bin |{_UNIT},? ){_MANY}(?:[\])]|$)"
)
# Apparent, reactive, thermal and peak power, and spellings that are not known. After a number they are sizes.
_UNKNOWN = re.compile(
    r"(?:(?<![^\W_])(?<!\d )|(?<=[a-z])(?=[KMG]|k[VW]))(?i:[kmg](?:var?h?|vt|wh?(?:th?|p))|twh)(?![A-Za-z])"
    r"|(?<=[\[(])(?:[kMGT]J|MU|MM?Btu|(?i:[kmg] w ?h?))(?=[\])])|(?i:[km]wh)(?=[A-Z])"
)
# It may be watts, or west.
_LONE_W = re.compile(
    r"(?:(?<=[ /,._])|(?<=[a-z]{2}))W(?=$|[ _](?i:avg|mean|forecast|actual))"
    r"|(?i:(?<=_)w(?=_+(?:\d|avg|mean))|(?<=power[ _.])w(?![^\W_]|/))"
)
_OTHER_MEASURE = re.compile(
    r"[\[(] ?(?:°.?|deg\w*|rpm|k?V|Hz|h|hrs?|min|s|mm|m|kt|kn|bft|[hk]?Pa|m?bar|#|pcs|\w+ ?/ ?(?:s|h|m[2²]))"
    r" ?[\])]\s*$"
)
# A mast's height, a unit that is not known, or the scale of wind force.
_LIKE_A_MEASURE = re.compile(
    r"(?<![^\W_])\d{1,3} ?m$|[\[(](?!avg|net|sum|est|act)[a-z]{1,3}[\])]$|(?i:\bbft$)"
)
_UNIT_IS_W = re.compile(r"(?i:\b(?:unit[eéày]?s?|einheit|unidad|uom))\W+W(?![\w/])")

_PREFIXES = {"k": "k", "m": "M", "g": "G", "к": "k", "м": "M", "г": "G", "": ""}
_PREFIXES |= {"万": "万k", "千": "k", "兆": "M"}
_MW_PER_UNIT = {"": 1e-6, "k": 1e-3, "万k": 10.0, "M": 1.0, "G": 1e3}


class PowerUnit(NamedTuple):
    name: str
    scale: float
    is_energy: bool


MW = PowerUnit("MW", 1.0, False)


def unit_in(name: str) -> PowerUnit | None:
    """The last unit in a name, since one before it is a size: `Wind below 100 MW [MWh]`."""
    matches = list(UNIT_IN_NAME.finditer(unicodedata.normalize("NFKC", name[:300])))
    if not matches:
        return None
    parts = {key: text for key, text in matches[-1].groupdict().items() if text is not None}
    prefix = _PREFIXES[next((text[0].lower() for key, text in parts.items() if key.endswith("prefix")), "")]
    is_energy = any(key.endswith("hours") for key in parts)
    return PowerUnit(f"{prefix}W{'h' * is_energy}", _MW_PER_UNIT[prefix], is_energy)


def unit_in_doubt(name: str) -> str | None:
    """What looks like a unit but gives no sure MW: `kVA`, `MW x 1000`, or a lone `W`."""
    name = name[:300]
    match = _MULTIPLE.search(name) or (
        None if unit_in(name) else _UNKNOWN.search(name) or _LONE_W.search(name)
    )
    return match[0] if match else None


def doubt_in_titles(titles: tuple[str, ...]) -> str | None:
    """A title's `W` is more likely a longitude, and its `kVA` another column's if it names a sure unit too."""
    patterns = (_MULTIPLE,) if unit_in_titles(titles) else (_MULTIPLE, _UNKNOWN)
    texts = (_CAPACITY.sub("", title[:300]) for title in titles)
    return next((match[0] for text in texts for each in patterns if (match := each.search(text))), None)


def unit_in_titles(titles: tuple[str, ...]) -> PowerUnit | None:
    """The one unit that the lines above a table name, other than in a size or a rate: `50 MW`, `EUR/MWh`."""
    sizeless = (_SIZE.sub("", title) for title in titles)
    found = set(filter(None, (unit_in(_UNIT_IS_W.sub("(W)", title)) for title in sizeless)))
    return found.pop() if len(found) == 1 else None


def may_be_other_measure(name: str) -> bool:
    return bool(_LIKE_A_MEASURE.search(name[:300])) and not unit_in(name)


def is_other_measure(name: str) -> bool:
    """Whether a name ends in the unit of something that is not power, like `(rpm)` or `[°C]`."""
    return bool(_OTHER_MEASURE.search(name[:300])) and not unit_in(name)
