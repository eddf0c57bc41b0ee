import re
from datetime import time
from decimal import Decimal
from pathlib import Path

import msgspec
import pytest
from msgspec import inspect

from rules.errors import RulebookError
from rules.rulebook.model import Rulebook
from rules.rulebook.toml import parse_rulebook

PRODUCT = '[[products]]\nname = "spinning"\n'
TIME_OF_USE = '[price]\nsource = "time-of-use"\n[[price.periods]]\n'
REFERENCE = Path(__file__).resolve().parents[2] / "docs" / "rulebook.md"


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
        ("timezone = 'Australia/Lord_Howe'", "other than one hour"),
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
        ("[price]\nsource = 'time-of-use'", "price.periods and price.source"),
        ("[[price.periods]]\nstart = '7:00'\nend = '9:00'\nper_mwh = 1", "price.periods and price.source"),
        (
            TIME_OF_USE + "start = '7:10'\nend = '9:00'\nper_mwh = 1",
            "price.periods[0] must start and end on a quarter",
        ),
        (
            TIME_OF_USE + "start = '7:00'\nend = '25:00'\nper_mwh = 1",
            "price.periods[0].end must be a time of day",
        ),
        (
            TIME_OF_USE + "start = '7:00'\nend = '9:00'\nper_mwh = inf",
            "price.periods[0].per_mwh must be between",
        ),
        (
            TIME_OF_USE + "start = '7:00'\nend = '9:00'",
            "price.periods[0]: object missing required field per_mwh",
        ),
        (
            TIME_OF_USE + "start = '7:00'\nend = '9:00'\nper_mwh = 1\ndays = ['monday']",
            "days[0] must be one of",
        ),
        (
            TIME_OF_USE + "start = '7:00'\nend = '9:00'\nper_mwh = 1\nmonths = [13]",
            "price.periods[0].months[0]",
        ),
        ("[price]\nsource = 'index'\nper_mwh = 40", "price.per_mwh has no meaning"),
        ("[price]\nfallback_per_mwh = 40", "price.fallback_per_mwh has no meaning"),
        ("[price]\nfloor_per_mwh = 1\ncap_per_mwh = 0", "price.floor_per_mwh is above price.cap_per_mwh"),
        ("[price]\nfloor_per_mwh = nan\ncap_per_mwh = 0", "price.floor_per_mwh must be between"),
        ("[price]\nscarcity_per_mwh = -1", "price.scarcity_per_mwh must be between 0 and"),
        ("[price]\nscarcity_percent = 0", "price.scarcity_percent must be between 1 and 100"),
        ("[charges.leaning]\nmultiple = -1", "charges.leaning.multiple must be between 0 and 100"),
        ("[charges.leaning]\ntolerance_percent = 101", "charges.leaning.tolerance_percent must be between"),
        (
            "[charges.non_delivery]\nminimum_per_mwh = -1",
            "charges.non_delivery.minimum_per_mwh must be between 0",
        ),
        (
            "[charges.non_delivery]\ntolerance_mwh = -1",
            "charges.non_delivery.tolerance_mwh must be between 0",
        ),
        ("[charges.non-delivery]\nmultiple = 1", "did you mean non_delivery?"),
        ("[fee]\nper_day = -1", "fee.per_day must be between 0"),
        ("[fee]\nper_mwh = 0.001", "fee.per_mwh may have at most 2 decimals"),
        ("[governance]\nquorum_percent = 50", "governance.quorum_percent: expected int >= 51"),
        ("[settlement]\nrevision_days = 2", "settlement.revision_days must be more than"),
        ("name = ", "not valid TOML"),
    ],
)
def test_an_error_names_its_key(text, words):
    with pytest.raises(RulebookError, match=re.escape(words)):
        parse_rulebook(text)


def test_every_fault_is_named_at_once():
    with pytest.raises(RulebookError, match=r"charges\.leaning\.multiple .*; fee\.per_day "):
        parse_rulebook("[fee]\nper_day = -1\n[charges.leaning]\nmultiple = 101")


def test_a_price_period_may_be_negative_and_end_at_midnight():
    (period,) = parse_rulebook(TIME_OF_USE + "start = '22:15'\nend = '24:00'\nper_mwh = -3.5").price.periods
    assert (period.start, period.end, period.per_mwh) == (time(22, 15), time(0), Decimal("-3.5"))


def keys_of(kind, path=""):
    """Each key that holds a value, with the table that it is in."""
    for field in kind.fields:
        inner = getattr(field.type, "item_type", field.type)
        if isinstance(inner, inspect.StructType):
            yield from keys_of(inner, f"{path}.{field.name}".lstrip("."))
        else:
            yield path, field.name


def test_the_reference_has_every_key_under_its_table_and_no_other():
    documented = {
        (table, key)
        for section in re.split(r"^#+ ", REFERENCE.read_text(), flags=re.MULTILINE)
        for table in re.findall(r"`\[+([\w.]+)\]", section.partition("\n")[0]) or [""]
        if "| Key |" in section
        for key in re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)
    }
    assert documented == set(keys_of(inspect.type_info(Rulebook)))


def test_the_references_examples_are_rulebooks():
    examples = re.findall(r"```toml\n(.*?)```", REFERENCE.read_text(), re.DOTALL)
    assert {parse_rulebook(each).price.source for each in examples} == {"index", "time-of-use"}


def test_a_zone_may_move_its_clocks_by_one_hour_and_no_other():
    assert parse_rulebook('timezone = "Australia/Sydney"').timezone == "Australia/Sydney"
    with pytest.raises(RulebookError, match="other than one hour"):
        parse_rulebook('timezone = "Antarctica/Troll"')
