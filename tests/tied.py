"""A small pool on a chain of ties, ash to birch to cedar, whose members have codes."""

from msgspec.structs import replace

from rules.messages.operation import OwnUse
from tests.harness import ONE_PRODUCT, WIND_ONLY, at
from tests.rules.book.stories import tie

CHAIN = ONE_PRODUCT + tie("ash", "birch", 100, 80) + tie("birch", "cedar", 100)
_CHARACTERS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"


def eic(kind, name):
    """A made-up code, with its check character as ENTSO-E's manual works it out."""
    body = f"99{kind}{name.upper():-<11}1"
    total = sum(_CHARACTERS.index(each) * weight for each, weight in zip(body, range(16, 1, -1), strict=True))
    return body + _CHARACTERS[36 - (total - 1) % 37]


def coded(name):
    return replace(WIND_ONLY, party_eic=eic("X", name), area_eic=eic("Y", name), entity_code=name.upper())


CODED = {name: coded(name) for name in ("ash", "birch", "cedar")}


def through_birch(pool, *power_mw):
    """From 10:00, ash draws these in turn, all from cedar."""
    pool["birch"].send(OwnUse(at("02 10:00"), len(power_mw), "up", 60_000))
    for block, each in enumerate(power_mw):
        if each:
            pool.request("ash", each, f"02 {10 + block // 4}:{block % 4 * 15:02}", blocks=1)
