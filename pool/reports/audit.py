"""An audit's verdict, and exactly how much it vouches for. The log may be broken in any way."""

from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from ledger.note import VerifierKey
from participants.auditor.audit import Audit
from participants.auditor.replay import Finding
from participants.auditor.totals import Totals
from participants.output.descriptions import claim_text
from pool.pages.charts import Chart, Trace
from pool.reports.writing import write_report

# One fault can cause hundreds of findings of one kind, which must not bury the rest.
MOST_LISTED_OF_A_KIND = 10


def write_audit_report(
    folder: Path, result: Audit, totals: Totals, key: VerifierKey, *, key_given: bool, receipts: int
) -> None:
    """`receipts` counts the receipts and checkpoints from outside the bundle that the log was held to."""
    book = result.book
    currency = book.adoptions[-1].rulebook.currency if book.adoptions else ""
    balances_cents = {name: account.balance_cents for name, account in sorted(book.accounts.items())}
    items = {item: cents for item, cents in sorted(totals.postings_cents.items()) if any(cents.values())}
    balances = Trace("Balance", [cents / 100 for cents in balances_cents.values()])
    write_report(
        folder,
        "audit.html",
        result=result,
        book=book,
        key=key,
        root=b64encode(result.root).decode(),
        key_given=key_given,
        receipts=receipts,
        kinds=totals.kinds,
        listed=list(_first_of_each_kind(result.findings)),
        codes=Counter(finding.code for finding in result.findings).most_common(),
        currency=currency,
        incidents=totals.incidents,
        claim_text=claim_text,
        balances_cents=balances_cents,
        items=items,
        columns=["Account", *(f"{item.capitalize()}, {currency}" for item in ("balance", *items))],
        balances_chart=Chart("Balance by account", "Account", list(balances_cents), currency, [balances]),
    )


def _first_of_each_kind(findings: Iterable[Finding]) -> Iterator[Finding]:
    seen: Counter[str] = Counter()
    for finding in findings:
        seen[finding.code] += 1
        if seen[finding.code] <= MOST_LISTED_OF_A_KIND:
            yield finding
