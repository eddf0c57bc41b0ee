import pytest

from participants.readers.errors import InputError


def entry(content, **links):
    related = "".join(f'<link rel="{rel.rstrip("_")}" href="{href}"/>' for rel, href in links.items())
    return f"<entry>{related}<content>{content}</content></entry>"


def kind(flow, power, uom=72):
    return (
        f"<ReadingType><flowDirection>{flow}</flowDirection><uom>{uom}</uom>"
        f"<powerOfTenMultiplier>{power}</powerOfTenMultiplier></ReadingType>"
    )


def block(*values):
    readings = (
        f"<IntervalReading><timePeriod><duration>900</duration><start>{1781517600 + 900 * at}</start></timePeriod>"
        f"<value>{value}</value></IntervalReading>"
        for at, value in enumerate(values)
    )
    return f"<IntervalBlock>{''.join(readings)}</IntervalBlock>"


def test_each_green_button_block_has_the_unit_of_its_own_meter(shown):
    feed = "".join(
        entry(kind(flow, power), self=f"type/{flow}")
        + entry("<MeterReading/>", related=f"type/{flow}", related_=f"blocks/{flow}")
        + entry(block(250, 500), up=f"blocks/{flow}")
        for flow, power in ((1, 0), (19, 3))
    )
    assert shown(f"<feed>{feed}</feed>", wind="reverse") == ("2026-06-15 10:00", [1, 2])
    assert shown(f"<feed>{feed}</feed>", wind="forward")[1] == [0.001, 0.002]


@pytest.mark.parametrize("entries", [entry(kind(1, 0, uom=169)) + entry(block(1)), entry(block(1))])
def test_green_button_readings_of_no_known_unit_are_refused(shown, entries):
    with pytest.raises(InputError, match="in this Green Button file"):
        shown(f"<feed>{entries}</feed>", wind="value")


NEM12 = (
    "100,NEM12,202606160300,A,B\n"
    f"200,NMI0000001,E1B1,1,E1,N1,M1,kWh,30,\n300,20260615{',9' * 48},A,,,,\n"
    f"200,NMI0000001,E1B1,2,B1,N1,M1,kWh,30,\n300,20260615{',500' * 48},V,,,,\n"
    "400,1,1,A,,\n400,2,3,N,,\n400,4,48,S14,,\n"
    "900\n"
)


def test_nem12_has_channels_market_time_and_null_intervals(shown):
    assert shown(NEM12, wind="B1") == ("2026-06-14 14:00", [1, None, None, *[1] * 45])


@pytest.mark.parametrize("minutes", ["15", "60", "0", ""])
def test_a_nem12_day_that_does_not_fit_its_channel_is_refused(shown, minutes):
    with pytest.raises(InputError, match="NEM12 record"):
        shown(NEM12.replace("kWh,30", f"kWh,{minutes}"), wind="B1")
