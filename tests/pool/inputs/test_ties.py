from decimal import Decimal

import pytest
from openpyxl import Workbook

from participants.errors import UsageError
from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from pool.inputs.ties import NO_TIES, read_ties, with_ties
from rules.limits import Limits
from rules.rulebook.model import Rulebook, Tie
from rules.rulebook.toml import parse_rulebook

MEMBERS = ("ash", "birch", "cédar")
TIES = (Tie(("ash", "birch"), Decimal(1500)), Tie(("birch", "cédar"), Decimal("60.5"), Decimal(0)))
LIMITS = {"ash": Limits(None, 75_000)}
PLAIN = "from,to,mw\nash,birch,1500\nbirch,cédar,60.5\ncédar,birch,0\nash,pool,75\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", members=MEMBERS):
        (tmp_path / "ties.csv").write_bytes(text.encode(encoding))
        return read_ties(tmp_path / "ties.csv", members, ReadOptions())

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-8-sig"),
        (PLAIN.replace(",", "\t").title(), "utf-16"),
        (f"Ties of 2026-01-01\nBy,planning\n\n{PLAIN}Total,,1635.5\n# checked\n", "cp1252"),
        (PLAIN.replace("mw\n", "limit\n,,MW\n").replace("1500", "1.5 GW").replace("75", "75 MW"), "utf-8"),
        ("NTC kW,To,From,Note\n75000,Pool,ash,\n0,birch,cédar,x\n60500,cédar,birch,\n1500000,ash,birch,\n", "utf-8"),
        ("from,to,mw,reverse_mw\nbirch,ash,1500,\ncédar,birch,0,60.5\nash,pool,75,\n", "utf-8"),
    ],
)  # fmt: skip
def test_the_same_ties_are_read_however_they_were_saved(read, text, encoding):
    file = read(text, encoding)
    assert (file.ties, file.limits) == (TIES, LIMITS)


def test_of_a_workbook_the_sheet_with_ties_is_read(tmp_path):
    workbook = Workbook()
    workbook.active.append(["Solar and wind of the members", 3])
    sheet = workbook.create_sheet("Borders")
    for row in (
        ["Ties"],
        ["From", "To", "MW"],
        ["ash", "birch", 1500],
        ["birch", "cédar", 60.5],
        ["cédar", "birch", 0],
    ):
        sheet.append(row)
    workbook.save(tmp_path / "ties.xlsx")
    assert read_ties(tmp_path / "ties.xlsx", MEMBERS, ReadOptions()).ties == TIES


def test_a_limit_holds_one_way_and_needs_no_tie(read):
    file = read("from,to,mw\npool,1,20\n1,pool,0\npool,2,5\n", members=["1", "2", "3"])
    assert (file.ties, file.limits) == ((), {"1": Limits(20_000, 0), "2": Limits(5000, None)})


def test_ties_that_leave_two_groups_are_taken_with_a_notice(read):
    (notice,) = read("from,to,mw\nash,birch,10\nbirch,cédar,0\n").notices
    assert "2 groups" in notice


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (PLAIN.replace("ash,birch", "ash,brich"), "ties.csv, row 2: 'brich' is not a member; did you mean birch?"),
        (PLAIN + "Ash,birch,20\n", "row 6: ash to birch is given twice, first in row 2"),
        (PLAIN + "ash,pool,20\n", "row 6: ash to pool is given twice, first in row 5"),
        (PLAIN + "ash,ash,20\n", "row 6: it leads from ash to itself"),
        ("from,to,mw\nash,birch,5\ncédar,pool,5\n", "ties.csv: no tie reaches cédar"),
        (PLAIN.replace("1500", "lots"), "row 2: 'lots' is not a limit"),
        (PLAIN.replace("1500", "-1"), "row 2: '-1' is not a limit"),
        (PLAIN.replace("1500", "1e30"), "row 2: '1e30' is not a limit"),
        (PLAIN.replace(",1500", ""), "row 2: the limit is missing"),
        (PLAIN.replace("1500", "1,500"), "row 2: it has a cell under no name"),
        ("from;to;mw\nash;birch;1.500\nbirch;cédar;60\n", "row 2: '1.500' may have a decimal or a thousands mark"),
        (PLAIN.replace("mw", "MWh"), "is in MWh"),
        (PLAIN.replace("mw", "summer MW,winter MW"), "'summer MW' and 'winter MW' could both be mw"),
        (PLAIN.partition("\n")[2], "has no header"),
        ("from,to,mw\n", "has no row below its header"),
    ],
)  # fmt: skip
def test_a_fault_is_refused_with_its_place(read, text, fault):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert fault in str(refusal.value)


def test_there_is_a_limit_on_ties(read):
    names = [f"m{number}" for number in range(46)]
    rows = "".join(f"{one},{other},1\n" for one in names for other in names if one < other)
    with pytest.raises(InputError, match="1,035 ties, over the limit of 1,000"):
        read(f"from,to,mw\n{rows}", members=names)


def test_version_1_takes_limits_and_refuses_ties(read):
    assert with_ties(Rulebook(), "old", read("from,to,mw\nash,pool,5\n"), MEMBERS) == Rulebook()
    with pytest.raises(UsageError, match="the rulebook old is of version 1"):
        with_ties(Rulebook(), "old", read(PLAIN), MEMBERS)


def test_a_rulebooks_own_ties_must_fit_unless_the_file_replaces_them(read):
    rulebook = parse_rulebook('version = 2\n[[ties]]\nbetween = ["ash", "oak"]\nmw = 5\n')
    assert with_ties(rulebook, "ours", read(PLAIN), MEMBERS).ties == TIES
    with pytest.raises(InputError, match="the rulebook ours: a tie leads to oak"):
        with_ties(rulebook, "ours", NO_TIES, MEMBERS)


def test_every_member_that_no_tie_reaches_is_named_on_one_line():
    with pytest.raises(InputError, match=r"no tie reaches elm;.* Also, no tie reaches oak"):
        with_ties(Rulebook(version=2, ties=TIES), "ours", NO_TIES, (*MEMBERS, "elm", "oak"))
