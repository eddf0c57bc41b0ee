import csv
from pathlib import Path

from tests.pool.cli.people import ADMIN
from tests.pool.console.stories import QUICK
from tests.pool.console.visiting import words
from tests.rules.book.live import VERSION_2

IBAN = "DE89 3704 0044 0532 0130 00"


def test_from_details_to_an_overdue_invoice_and_its_payment(people):
    run = people('timezone = "Europe/Berlin"\n' + VERSION_2 + QUICK)
    assert "check digits" in run(ADMIN, f"details --account '{IBAN.replace('89', '98')}'", 2)
    assert "140 characters" in run("ash", f"details --bank {'B' * 141}", 2)
    run(ADMIN, f"details --legal-name 'Valley Pool' --account '{IBAN}' --contact x")
    assert "Legal name: Valley Pool\n" in run(ADMIN, "details --contact '' --address York")
    for name in ("Ash", "Oak", "Ash"):
        run("ash", f"details --legal-name {name}")
    assert run.json("ash", "details") == {
        "details": run.json("ash", "details --legal-name Ash")["details"],
        "entry": None,
    }
    run.pool.request("ash", 40)
    run.pool.run_until("04 09:00")
    text = run("ash", "statement")
    assert "Dispute it by 2025-06-06 00:00 CEST" in text and "from 12:00 to 13:00 CEST:" in text
    assert " = " not in run("ash", "statement --brief")
    run.pool.run_until("22 09:00")
    (unpaid,) = run.json("ash", "unpaid")["unpaid"]
    number = unpaid["number"]
    text = run("ash", "statement --day 2025-06-02")
    assert f"OVERDUE by 2 days: ash owes the pool 5,900.00 USD on {number}, due 2025-06-20." in text
    assert "From: Valley Pool, York, Administrator of the pool\nTo:   Ash, Member ash" in text
    assert run(ADMIN, "statement ash --day 2025-06-02") == text
    assert f"{number} 2025-06-20 -5,900.00 2" in " ".join(run(ADMIN, "balances").split())
    rows = list(csv.DictReader(run(ADMIN, "statement ash --day 2025-06-02 --format csv").splitlines()))
    assert rows[1]["working"].startswith("In each block from 10:00 to 11:00 UTC: ")
    assert rows[1]["working"].endswith("ash pays: 39 MWh * 100.00 = 3,900.00") and rows[1]["number"] == number
    assert "no unpaid statement" in run(
        ADMIN, f"received birch --statement {number} --amount 1 --reference B", 1
    )
    paying = f"received ash --statement {number} --reference B --amount"
    for unclear in ("5,900", "5.900,00", "59,00.00"):
        assert "is not an amount" in run(ADMIN, f"{paying} {unclear}", 2)
    assert "paid in full" in run(ADMIN, f"{paying} 5,900.00")
    assert "signed by administrator in entry" in run("ash", "statement --day 2025-06-02")
    assert run("ash", "unpaid") == "Nothing is unpaid.\n"


def test_a_version_1_pool_draws_all_its_invoices_with_details_from_a_file(people):
    run = people(QUICK)
    assert "--details FILE" in run("ash", "details --legal-name Ash", 1)
    run.pool.request("ash", 40)
    run.pool.run_until("06 09:00")
    Path("bad.toml").write_text("[ash]\naccount = 123\n")
    assert "bad.toml, [ash]: Expected `str`" in run(ADMIN, "statements --out out --details bad.toml", 2)
    Path("parties.toml").write_text(
        f'[administrator]\naccount = "{IBAN}\xa0"\n[ash]\ntax_id = "<b>7"\n[ahs]\n', "utf-8"
    )
    assert "ahs, who" in run(ADMIN, "statements --out out --details parties.toml")
    register = list(csv.DictReader(Path("out/register-2025-06-02.csv").read_text().splitlines()))
    assert [(row["member"], row["total"]) for row in register] == [
        ("ash", "-5900.00"),
        ("birch", "2950.00"),
        ("cedar", "2950.00"),
    ]
    page = words(Path(f"out/{register[0]['number']} ash.html").read_text(encoding="utf-8"))
    assert "Tax ID <b>7 Member ash These details were added to this copy" in page
    assert f"Account {IBAN} (not signed)" in page
    assert words(run("ash", "statement --day 2025-06-02 --format html --details parties.toml")) == page
