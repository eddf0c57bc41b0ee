from datetime import date
from decimal import Decimal

import pytest
from lxml import etree
from msgspec.structs import replace

from participants.output.schedule_document import NAMESPACE, BorderDay, document, lacks
from rules.calendar import BLOCK, day_end, day_start
from rules.rulebook.toml import parse_rulebook
from tests.harness import ONE_PRODUCT, WIND_ONLY
from tests.tied import CODED

ZONE, ODD = "Europe/Berlin", "Förde & O'Hara"
RULEBOOK = parse_rulebook("version = 2\n" + ONE_PRODUCT, name="A & B")
TERMS = {"ash": CODED["ash"], ODD: CODED["birch"]}
DAYS = {
    date(2026, 3, 29): ("2026-03-28T23:00Z", "2026-03-29T22:00Z", 92),
    date(2026, 6, 1): ("2026-05-31T22:00Z", "2026-06-01T22:00Z", 96),
    date(2026, 10, 25): ("2026-10-24T22:00Z", "2026-10-25T23:00Z", 100),
}


@pytest.fixture(scope="module")
def code_lists(shared):
    return etree.parse(shared / "schemas/urn-entsoe-eu-wgedi-codelists.xsd").getroot()


def border_on(day):
    """ash imports 100 MW in the day's first block, and exports 0.5 MW in its last."""
    first, last = day_start(day, ZONE), day_end(day, ZONE) - BLOCK
    return BorderDay("ash", ODD, day, ZONE, RULEBOOK, {first: 100_000, last: -500}, last)


def texts(element, path):
    return [each.text for each in element.iterfind(path, {None: NAMESPACE})]


def flows_in(data):
    """By the sending and the receiving area: the MW at each position that has any."""
    return {
        (*texts(series, "out_Domain.mRID"), *texts(series, "in_Domain.mRID")): {
            int(position): Decimal(quantity)
            for position, quantity in zip(
                texts(series, ".//position"), texts(series, ".//quantity"), strict=True
            )
            if quantity != "0"
        }
        for series in etree.fromstring(data).iterfind("TimeSeries", {None: NAMESPACE})
    }


def test_it_is_valid_by_the_schema(shared):
    schema = etree.XMLSchema(etree.parse(shared / "schemas/iec62325-451-2-schedule_v5_2.xsd"))
    for day in DAYS:
        schema.assertValid(etree.fromstring(data := document(border_on(day), "pool", TERMS)))
    assert not schema.validate(etree.fromstring(data.replace(b"position>1<", b"position>0<")))


@pytest.mark.parametrize(
    ("path", "codes", "meaning"),
    [
        ("type", "MessageType", "System Operator area schedule"),
        ("process.processType", "ProcessType", "Schedule day"),
        ("process.classificationType", "ClassificationType", "Detail type"),
        ("sender_MarketParticipant.marketRole.type", "RoleType", "System operator"),
        (".//businessType", "BusinessType", "Schedule activated reserves"),
        (".//product", "EnergyProductType", "Active power"),
        (".//objectAggregation", "ObjectAggregationType", "Area"),
        (".//measurement_Unit.name", "UnitOfMeasureType", "megawatt"),
        (".//curveType", "CurveType", "Sequential fixed size block"),
        (".//code", "ReasonCodeType", "Complementary information"),
    ],
)
def test_each_code_means_what_it_should_which_the_schema_leaves_open(code_lists, path, codes, meaning):
    (code,) = set(texts(etree.fromstring(document(border_on(date(2026, 6, 1)), "pool", TERMS)), path))
    (title,) = code_lists.xpath(f"*[@name='Standard{codes}List']//*[@value='{code}']//Title/text()")
    assert title.strip() == meaning


@pytest.mark.parametrize("day", DAYS)
def test_its_positions_fill_the_day_and_energy_goes_from_the_out_area_to_the_in_area(day):
    start, end, count = DAYS[day]
    root = etree.fromstring(data := document(border_on(day), "pool", TERMS))
    assert (texts(root, ".//start"), texts(root, ".//end")) == ([start] * 3, [end] * 3)
    assert texts(root, ".//resolution") == ["PT15M"] * 2
    assert texts(root, ".//position") == [str(each) for each in range(1, count + 1)] * 2
    own, other = (each.area_eic for each in TERMS.values())
    assert flows_in(data) == {(other, own): {1: 100}, (own, other): {count: Decimal("0.5")}}
    assert "100" in texts(root, ".//quantity")


def test_ids_fit_35_characters_and_names_stay_text():
    root = etree.fromstring(document(border_on(date(2026, 6, 1)), "p" * 200, TERMS))
    ids = texts(root, ".//mRID")
    assert len(set(ids)) == 3 and max(map(len, ids)) <= 35
    assert f"A & B: ash to {ODD}, ramp 10 minutes" in texts(root, ".//text")
    assert texts(root, "sender_MarketParticipant.mRID") == [TERMS["ash"].party_eic]
    assert texts(root, "receiver_MarketParticipant.mRID") == [TERMS[ODD].party_eic]


def test_another_day_or_code_makes_another_document():
    one, other, _ = map(border_on, DAYS)
    made = [(one, TERMS), (other, TERMS), (one, TERMS | {ODD: CODED["cedar"]})]
    assert (
        len({texts(etree.fromstring(document(each, "pool", terms)), "mRID")[0] for each, terms in made}) == 3
    )


def test_it_says_whose_code_is_missing_or_shared():
    border = border_on(date(2026, 6, 1))
    assert list(lacks(border, TERMS)) == []
    (text,) = lacks(border, TERMS | {ODD: replace(WIND_ONLY, party_eic=TERMS[ODD].party_eic)})
    assert text.startswith(f"{ODD} has no area EIC,") and text.endswith("terms --area-eic CODE`")
    assert "both state" in next(lacks(border, dict.fromkeys(TERMS, CODED["ash"])))
