import re
from datetime import time

import msgspec
import pytest

from rules.errors import RulebookError
from rules.rulebook.model import Rulebook
from rules.rulebook.toml import parse_rulebook

PRODUCT = '[[products]]\nname = "spinning"\n'


def test_a_new_pool_shares_spinning_and_non_spinning_upward():
    products = parse_rulebook("").products
    assert [(each.name, each.direction, each.shared) for each in products] == [
        ("spinning", "up", True),
        ("non-spinning", "up", True),
    ]


@pytest.mark.parametrize("gate", ['"9:30"', '"09:30"', "09:30:00"])
def test_a_gate_is_read_as_people_write_it(gate):
    assert parse_rulebook(f"[forecasts]\ngate = {gate}").forecasts.gate == time(9, 30)


def test_options_override_the_file():
    assert parse_rulebook('timezone = "UTC"', timezone="Asia/Kolkata", name=None).timezone == "Asia/Kolkata"


def test_a_recorded_rulebook_holds_every_default_and_no_float():
    rulebook = parse_rulebook("[price]\nper_mwh = 41.15")
    recorded = msgspec.json.encode(rulebook)
    assert b'"per_mwh":"41.15"' in recorded
    assert b'"cutoff_minutes":20' in recorded
    assert msgspec.json.decode(recorded, type=Rulebook) == rulebook


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("timezon = 'UTC'", "timezon is not a rulebook key; did you mean timezone?"),
        ("timezone = 'Mars/Base'", "timezone 'Mars/Base' is not a known zone"),
        ("timezone = '../../etc/passwd'", "is not a known zone"),
        ("timezone = 'Australia/Lord_Howe'", "part of an hour"),
        ("[allocation]\nrule = 'fair'", "allocation.rule must be one of"),
        ("[forecasts]\ngate = '23:50'", "forecasts.gate must be 22:40 or earlier"),
        ("[forecasts]\ngate = 12", "forecasts.gate must be a time of day"),
        ("[deployment]\ncutoff_minutes = 0", "deployment.cutoff_minutes"),
        ("[price]\nper_mwh = nan", "price.per_mwh must be between"),
        ("[price]\nper_mwh = 1.005", "price.per_mwh may have at most 2 decimals"),
        (PRODUCT, "products[0] needs exactly one of sigmas and coverage"),
        (PRODUCT + "coverage = 97.5", "products[0].coverage must be between"),
        (PRODUCT + "sigmas = 2\n" + PRODUCT + "sigmas = 3", "products[1].name"),
        (
            PRODUCT + "sigmas = 2\n[[products]]\nname = 'b'\nsigmas = 1",
            "products[1] must have a higher level",
        ),
        (PRODUCT + "sigmas = 3\nkind = 'regulation'", "products[0].arrangement"),
        (PRODUCT + "sigmas = 3\nkind = 'contingency'", "products[0].method must be wecc"),
        (PRODUCT + "sigmas = 3\nwindow = '7-day'", "products[0].window has no meaning for adaptive"),
        ("name = ", "not valid TOML"),
    ],
)
def test_an_error_names_its_key(text, words):
    with pytest.raises(RulebookError, match=re.escape(words)):
        parse_rulebook(text)
