"""A Monday on which the members do a little of everything at random, much of it wrong."""

import random
from contextlib import suppress

from rules.calendar import BLOCK
from rules.errors import RefusalError
from rules.messages.governance import Approval, Revocation
from rules.messages.money import Compensation, Decision, Dispute, Prices, Strike, Waiver
from rules.messages.operation import Delivery, LimitCut, OwnUse, Request, TieCut
from rules.messages.series import Actuals, Forecast, Order
from tests.harness import MONDAY, at
from tests.rules.book.live import live, steady, tell
from tests.rules.book.stories import BOTH_WAYS

MEMBERS = ("ash", "birch", "cedar", "dogwood")
FIRST, BLOCKS = at("02 09:00"), 16
_PRICES = (
    'source = "index"\nadder_per_mwh = 1.25\nfloor_per_mwh = -30\ncap_per_mwh = 240',
    'source = "index"\nscarcity_per_mwh = 75.5\nscarcity_percent = 30',
    'source = "time-of-use"\nperiods = [{ start = "09:30", end = "11:15", per_mwh = 83.37 }]',
)
_RING = "".join(
    f'[[ties]]\nbetween = ["{one}", "{other}"]\nmw = 45\n'
    for one, other in zip(MEMBERS, (*MEMBERS[1:], MEMBERS[0]), strict=True)
)


def busy_day(make_pool, seed, version, *, ties=False):
    draw = random.Random(seed)
    rules = (
        f'version = {version}\n[allocation]\nheld = "anywhere"\n[price]\n{_PRICES[seed % len(_PRICES)]}\n'
        "[fee]\nper_day = 12.5\nper_mwh = 0.37\n"
        "[charges.leaning]\nmultiple = 1.5\ntolerance_percent = 7.5\ntolerance_mwh = 0.5\n"
    )
    pool = make_pool(rules, MEMBERS, BOTH_WAYS + _RING * ties)

    def send(name, body):
        with suppress(RefusalError):
            return tell(pool, name, body)

    def run():
        return FIRST + draw.randrange(BLOCKS - 4) * BLOCK, draw.randint(1, 5)

    def kw(most_mw):
        return draw.randint(1000, most_mw * 1000)

    def post_prices():
        with suppress(RefusalError):
            cents = tuple(draw.choice((None, draw.randint(-6000, 30_000))) for _ in range(96))
            pool.administrator.send(Prices(MONDAY, 15, cents))

    def read_meter(name):
        step = draw.choice((15, 60))
        send(name, Actuals(MONDAY, step, {"wind": tuple(400_000 + kw(180) for _ in range(1440 // step))}))

    def uphold(name, claim):
        if dispute := send(name, Dispute(MONDAY, "it was not so", claim)):
            send("dogwood", Approval(pool.administrator.send(Decision(dispute, True, "so it was not"))))

    for name, side in zip(MEMBERS, ("bid", "offer", "bid", "offer"), strict=True):
        hours_kw = tuple(kw(15) * (hour in (10, 22)) for hour in range(24))
        order = Order(side, "spinning", "up", hours_kw, draw.randint(100, 400) + 400 * (side == "bid"))
        send(name, Forecast(MONDAY, {"wind": tuple(480_000 + kw(40) for _ in range(24))}, orders=(order,)))
    pool.run_until("02 07:00")
    post_prices()
    for name in MEMBERS:
        direction = draw.choice(("up", "up", "down"))
        send(name, OwnUse(FIRST, BLOCKS, "up", 0))
        send(name, Request(*run(), direction, kw(90)))
        send(name, OwnUse(*run(), "up", kw(60)))
        send(name, LimitCut(*run(), None, kw(4), "a line is out"))
    send("ash", Request(FIRST + 4 * BLOCK, 6, "up", kw(30) + 40_000))
    for other in ("ash", "cedar") * ties:
        send("dogwood", TieCut(FIRST + 5 * BLOCK, 3, other, (None,) * 3, (0,) * 3, "a line is out"))
    if version > 1:
        live(pool, "02 13:00", cedar=steady(draw.randint(380, 440)), dogwood=steady(draw.randint(470, 560)))
        if seed % 2:
            send("birch", Revocation("birch", "stolen"))
    pool.run_until("03 01:00")
    reports = [
        send(author, Delivery(*run(), "up", supplier, kw(6)))
        for supplier in MEMBERS
        for author in (supplier, supplier, "ash")
    ]
    if ties:
        send("ash", Delivery(FIRST, BLOCKS, "up", "dogwood", kw(8), to="ash"))
    for name in MEMBERS[1:]:
        read_meter(name)
    for entry in list(filter(None, reports))[-2:]:
        uphold("cedar", Strike(entry))
    pool.run_until("06 01:00")
    read_meter("ash")
    post_prices()
    uphold("cedar", Waiver("leaning"))
    uphold("ash", Compensation("cedar", draw.randint(1, 90_000)))
    pool.run_until("09 01:00")
    return pool
