import csv

from pool.console import statements
from tests.pool.console.visiting import Visitor


def test_statements_download_for_those_who_may_see_them_and_arrears_show(story, monkeypatch):
    story.run_until("23 09:00")
    ash, administrator = Visitor(story, "ash"), Visitor(story)
    ((number, *row),) = ash.open("settlement").table("Unpaid")[:1]
    assert row == ["ash", "2025-06-02", "2025-06-20 3 days overdue", "−5,810.00", "−4,810.00"]
    assert "Unpaid, 12 overdue" in administrator.open("settlement").text
    assert "ash pays: 30 MWh × 50.00 = 1,500.00" in ash.open("statement?day=2025-06-02").text

    page = ash.open("statement?day=2025-06-02&download=page")
    assert page.table("Summary") == [
        ["Energy bought", "120.000", "6,000.00", ""],
        ["Administrator's fee", "", "10.00", ""],
        ["Compensation received", "", "", "200.00"],
        ["Sums", "", "6,010.00", "200.00"],
        ["Total payable by ash", "", "5,810.00", ""],
    ]
    saved = ash.get("statement?day=2025-06-02&download=csv")
    assert saved.headers["Content-Disposition"] == f'attachment; filename="{number}.csv"'
    assert administrator.get("statement?member=ash&day=2025-06-02&download=csv").text == saved.text

    everyone = "statements?day=2025-06-02"
    rows = list(csv.DictReader(administrator.get(f"{everyone}&download=csv").text.splitlines()))
    assert {row["member"] for row in rows} == {"administrator", *story.agents}
    assert sum(float(row["amount"]) for row in rows) == 0
    assert administrator.open(everyone).table("Register")[1][:2] == ["ash", number]
    assert administrator.open(f"{everyone}&download=page").markup.count("<article>") == 4
    for address in (
        everyone,
        f"{everyone}&download=csv",
        "statement?member=birch&day=2025-06-02&download=page",
    ):
        ash.open(address, 403)
    monkeypatch.setattr(statements, "MAX_LINES_AT_ONCE", 5)
    assert "admin statements" in administrator.open(f"{everyone}&download=csv", 413).text
