import sys
import unicodedata

import pytest

from ledger.keys import SigningKey
from rules.characters import is_letter_or_digit_anywhere, is_normal_anywhere, is_printable_anywhere
from rules.messages.governance import AuditorEnrolment
from rules.messages.message import ADMINISTRATOR
from tests.dishonest import Forgery


def test_a_replay_admits_every_character_that_this_python_would():
    for each in map(chr, range(sys.maxunicode + 1)):
        if each.isprintable():
            assert is_printable_anywhere(each), ascii(each)
            if unicodedata.is_normalized("NFKC", each):
                assert is_normal_anywhere(each), ascii(each)
                assert is_letter_or_digit_anywhere(each) or not each.isalnum(), ascii(each)


def enrolling(pool, name):
    forgery, body = Forgery(pool), AuditorEnrolment(name, SigningKey.generate().public)
    forgery.append(forgery.as_coordinator(body, ADMINISTRATOR, pool.administrator.key))
    return [each.code for each in forgery.findings()]


# A letter since Unicode 15, and a place that a later release may fill.
@pytest.mark.parametrize("name", ["\U00031350 Power", "\U0003fff0"])
def test_a_name_that_a_later_python_took_replays_clean(pool, name):
    assert enrolling(pool, name) == []


@pytest.mark.parametrize("name", ["a/b", "a\u202eb", "a\u2067b", "\ufb01r", "a\u200bb", "_a"])
def test_a_name_that_no_python_takes_is_a_finding(pool, name):
    assert enrolling(pool, name) == ["bad-name"]


def test_the_daemon_takes_only_what_its_own_python_knows_as_letters(pool, refused):
    with refused("bad-name"):
        pool.administrator.send(AuditorEnrolment("Power \U0001f600", SigningKey.generate().public))
