"""Judge text alike under every Python, whose own tables grow with each release of Unicode.

Those of Unicode 3.2 come with all of them. A character that is newer gets the benefit of the doubt, so a replay
admits whatever any daemon did. The daemon itself goes by its Python's tables before it records a name.
"""

import re
from unicodedata import ucd_3_2_0 as tables

# Newer than 3.2, and able to reorder or hide the text around them.
_INVISIBLE = re.compile("[\u061c\u2060-\u206f\U000e0000-\U000e007f]")
# Signs in 3.2, and letters since.
_LETTERS_SINCE = re.compile("[\u02b9\u02ba\u02c6-\u02cf\u02ec\u0374\u2132]")


def is_letter_or_digit_anywhere(character: str) -> bool:
    category = tables.category(character)
    if category == "Cn":
        return not _INVISIBLE.match(character)
    return category[0] in "LN" or bool(_LETTERS_SINCE.match(character))


def is_printable_anywhere(text: str) -> bool:
    categories = (tables.category(each) for each in text if each != " ")
    return not _INVISIBLE.search(text) and all(each == "Cn" or each[0] not in "CZ" for each in categories)


def is_normal_anywhere(text: str) -> bool:
    return tables.normalize("NFKC", text) == text
