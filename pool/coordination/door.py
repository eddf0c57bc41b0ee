"""What the coordinator refuses although a replay would admit it."""

from datetime import datetime

from rules.book.state import Book
from rules.errors import RefusalError, RulebookError
from rules.messages.governance import Adoption, AuditorEnrolment, Delegation, Enrolment
from rules.messages.message import ADMINISTRATOR, Message
from rules.names import check_name
from rules.rulebook.checks import check
from rules.version1.precautions import take_precautions


def check_at_the_door(book: Book, message: Message, time: datetime) -> None:
    take_precautions(book, message, time)
    body = message.body if message.author == ADMINISTRATOR else None
    if isinstance(message.body, Delegation):
        check_name(message.body.name)
    elif isinstance(body, Enrolment | AuditorEnrolment):
        check_name(body.name)
    elif isinstance(body, Adoption):
        try:
            check(body.rulebook)
        except RulebookError as error:
            raise RefusalError("bad-rulebook", str(error)) from None
