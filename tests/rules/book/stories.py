"""Steps that the stories of a `SmallPool` share. Unless told otherwise, it all happens from 10:00 to 11:00."""

from collections import Counter

from rules.messages.computed import Adjustment, Dispatch, Settlement
from rules.messages.governance import Enrolment
from rules.messages.money import Decision, Dispute
from rules.messages.operation import Delivery, LimitCut, OwnUse, TieCut
from tests.harness import MONDAY, ONE_PRODUCT, WIND_ONLY, at

TEN = at("02 10:00")
BOTH_WAYS = ONE_PRODUCT + ONE_PRODUCT + 'direction = "down"\n'
INDEX = '[price]\nsource = "index"\n'


def run_by(pool, name):
    """Enrol the administrator's own utility under this name, and open the first day."""
    pool.administrator.send(Enrolment(name, pool.identity(name).key, WIND_ONLY, MONDAY, administers=True))
    pool.join(name)
    pool.open_first_day()
    return pool


def own_use(pool, name, mw, direction="up"):
    pool[name].send(OwnUse(TEN, 4, direction, mw * 1000))


def cut(pool, name, import_mw=None, export_mw=None, blocks=4):
    limits_kw = (None if mw is None else mw * 1000 for mw in (import_mw, export_mw))
    pool[name].send(LimitCut(TEN, blocks, *limits_kw, "a line is out"))


def cut_tie(pool, name, neighbour, import_mw=None, export_mw=None):
    limits_kw = ((None if mw is None else mw * 1000,) * 4 for mw in (import_mw, export_mw))
    pool[name].send(TieCut(TEN, 4, neighbour, *limits_kw, "a line is out"))


def report(pool, author, supplier, mw):
    return pool[author].send(Delivery(TEN, 4, "up", supplier, mw * 1000)).index


def dispute(pool, name, claim):
    return pool[name].send(Dispute(MONDAY, "it was not so", claim)).index


def uphold(pool, entry, amount_cents=None):
    return pool.administrator.send(Decision(entry, True, "the records agree", amount_cents))


def settle(pool, **metered_mw):
    """These members send Monday's readings, against their forecast of 500 MW, and Monday is settled."""
    pool.run_until("03 01:00")
    for name, mw in metered_mw.items():
        pool.actuals(name, mw)
    pool.run_until("05 00:00")


def first_flows(pool, direction="up"):
    return pool.computed(Dispatch)[0].flows[direction]


def booked(pool, item):
    """In currency, with adjustments, leaving out accounts at zero."""
    totals_cents = Counter()
    for booking in (*pool.computed(Settlement), *pool.computed(Adjustment)):
        for each in booking.transactions:
            if each.item == item:
                totals_cents.update(each.postings_cents)
    return {name: cents / 100 for name, cents in totals_cents.items() if cents}


def tie(one, other, mw, reverse_mw=None):
    return f'[[ties]]\nbetween = ["{one}", "{other}"]\nmw = {mw}\n' + (
        f"reverse_mw = {reverse_mw}\n" * (reverse_mw is not None)
    )
