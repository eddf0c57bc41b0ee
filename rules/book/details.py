"""A party's details for invoices. They stay in the log: an invoice quotes the last before its statement."""

from rules.book.guards import require_version_2
from rules.book.state import Book
from rules.characters import is_printable_anywhere
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.money import Details


def take_details(book: Book, details: Details, stamp: Stamp) -> None:
    """They are always the author's own, so nobody can change where another is paid."""
    require_version_2(book, "signing details for invoices")
    check_details(details)


def check_details(details: Details) -> None:
    lines = (
        details.legal_name,
        *details.address,
        details.tax_id,
        details.contact,
        details.bank,
        details.account,
    )
    for line in lines:
        if not is_printable_anywhere(line):
            raise RefusalError(
                "bad-details", f"{line!a} has a line break or an invisible character; type it again"
            )
