import pytest
from msgspec.structs import replace

from participants.readers.capacity import Ends, read_capacity
from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.series import read_series
from tests.harness import at

ENDS = Ends("birch", ["ash", "North Ash"], {"ASHB": "ash", "BIR": "birch"})


@pytest.fixture
def read(tmp_path):
    def read_rows(header, *rows, ends=ENDS, name="atc.csv", minutes=(0, 15), **options):
        """Each row comes at each of these minutes past ten."""
        lines = (f"2025-06-02T10:{minute:02}Z,{row}" for minute in minutes for row in rows)
        (tmp_path / name).write_text("\n".join((header, *lines, "")))
        return read_capacity(tmp_path / name, ReadOptions(**options), ends)

    return read_rows


def at_ten(capacity):
    return {
        f"{way} {name}": kw[at("02 10:00")] / 1000
        for name, ways in capacity.limits_kw.items()
        for way, kw in ways.items()
    }


@pytest.mark.parametrize(
    "table",
    [
        ("time,ash_import_mw,ash_export_mw", "30,4.35"),
        ("time,Export to ASH (kW),Import from ASH (kW)", "4350,30000"),
        ("time,ash > birch [MW],birch -> ash [MW]", "30,4.35"),
        ("time,birch <- ash,ATC BIR to ASHB", "30,4.35"),
        ("time,neighbour,import_mw,export_mw,remark", "ash,30,4.35,call North Ash first"),
        ("time,from,to,mw,", "ash,birch,30,", "birch,ash,4.35,"),
        ("time,POD,POR,ATC", "BIR,ASHB,30", "ASHB,BIR,4.35"),
        ("time,tie,direction,capacity_mw", "ash,Import,30", "ash,Export,4.35"),
    ],
)
def test_each_layout_gives_the_same_limits(read, table):
    capacity = read(*table)
    assert at_ten(capacity) == {"import ash": 30, "export ash": 4.35} and not capacity.warnings
    assert read(*table, layout=capacity.layout).limits_kw == capacity.limits_kw


def test_a_tie_that_no_column_names_is_the_one_given_or_in_the_files_name_or_the_only_one(read):
    table = "time,import_mw", "30"
    assert at_ten(read(*table, ends=ENDS._replace(tie="ash"))) == {"import ash": 30}
    assert at_ten(read(*table, name="atc_north_ash.csv")) == {"import North Ash": 30}
    assert at_ten(read(*table, ends=Ends("birch", ["ash"]))) == {"import ash": 30}
    with pytest.raises(InputError, match="--tie NEIGHBOUR"):
        read(*table)


def test_one_column_can_be_named_for_both_ways(read):
    ends = ENDS._replace(tie="ash", columns={"import": "rating", "export": "rating"})
    assert at_ten(read("time,flow,rating", "5,30", ends=ends)) == {"import ash": 30, "export ash": 30}


@pytest.mark.parametrize(
    "name",
    [
        "oak_import_mw",
        "ash import schedule",
        "ash-birch",
        "ash birch import",
        "import to ash",
        "ash <> birch",
    ],
)
def test_a_name_that_leaves_doubt_is_never_a_limit(read, name):
    capacity = read(f"time,{name},export_mw", "5,30", ends=Ends("birch", ["ash"]))
    assert at_ten(capacity) == {"export ash": 30} and name in capacity.warnings[0]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (("time,ash_import_mw", "-5"), "row 2.*is negative"),
        (("time,ash_import_mw,ash_export_mw", "closed,5"), "row 2.*'closed'"),
        (("time,from,to,mw", "ash,birch,5", "ash,BIRCH,6"), "spell its rows alike"),
        (("time,ash import NTC,ash import ATC", "5,6"), "could be the import capacity"),
        (("time,ash_import_mw", "5", "6"), "keep one"),
        (("time,neighbour,import_mw", "oak,5"), "plainly"),
    ],
)
def test_what_cannot_be_a_limit_is_refused(read, table, said):
    with pytest.raises(InputError, match=said):
        read(*table)


@pytest.mark.parametrize("minutes", [1, 5])
def test_a_block_takes_the_least_value_in_it(tmp_path, minutes):
    rows = (f"2025-06-02T10:{each:02}Z,{7 if each == 20 else 50}\n" for each in range(0, 45, minutes))
    (path := tmp_path / "atc.csv").write_text("time,ash_import_mw\n" + "".join(rows))
    assert list(read_capacity(path, ReadOptions(), ENDS).limits_kw["ash"]["import"].values()) == [
        50_000,
        7000,
        50_000,
    ]


def test_a_limit_that_a_flag_rules_out_is_warned_of(read):
    capacity = read("time,ash_import_mw,ash_import_quality,ash_export_mw", "0,Bad,30")
    assert at_ten(capacity) == {"export ash": 30} and "'Bad'" in capacity.warnings[0]


def test_a_profile_reads_the_ties_that_a_later_file_has_and_serves_nothing_else(read, tmp_path):
    header = "time,neighbour,import_mw"
    layout = read(header, "ash,5", "North Ash,6").layout
    assert at_ten(read(header, "ash,7", layout=layout)) == {"import ash": 7}
    with pytest.raises(InputError, match="the profile reads no solar or wind"):
        read_series(tmp_path / "atc.csv", ReadOptions(layout=layout))
    with pytest.raises(InputError, match="the profile reads 'wind'"):
        read(
            "time,ash_import_mw",
            "5",
            layout=replace(layout, values=(replace(layout.values[0], series="wind"),)),
        )
