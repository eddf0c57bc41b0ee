"""Run every check that can be run, whatever the earlier ones found."""

from collections.abc import Callable

from ledger.errors import LedgerError, StoreError
from ledger.inspection import InspectedStore
from ledger.keys import SigningKey
from ledger.sqlite import SQLITE_PREFIX
from participants.auditor.zone_fitting import ZoneDoubtError
from participants.clock import Clock
from pool.administration.home import PoolHome
from pool.coordination.coordinator import Coordinator
from pool.daemon.clock import STEP_REMEDY, step_text, unconfirmed_step
from pool.daemon.presence import DOWN_REMEDY, DOWN_TEXT, is_running
from pool.doctor.affairs import affairs_checks
from pool.doctor.agents import agent_checks
from pool.doctor.check import Check, Problem, checks_of
from pool.doctor.clock import clock_problems
from pool.doctor.files import file_problems
from pool.doctor.keys import mismatches, open_keys
from pool.doctor.store import store_problems
from rules.book.state import Book
from rules.messages.message import COORDINATOR

_FILES_SOUND = "the home's secrets are private, and its disk has room"


def examine(home: PoolHome, passphrase: Callable[[], str], clock: Clock) -> list[Check]:
    url = home.database_url()
    opened, of_keys = open_keys(home, passphrase)
    book, sqlite_file, of_agents = None, None, []
    of_clock = [Check("clock", "skipped", "there is no store to compare it with")]
    try:
        with InspectedStore.at(url) as store:
            sqlite_file = store.sqlite_file
            with store.reading() as reader:
                reader.size()
            of_store = list(store_problems(home, store))
            book = _book(store, opened.get(COORDINATOR), clock, of_store)
            of_clock = _clock_checks(home, store, book, clock)
            of_agents = agent_checks(store, book, clock()) if book else []
    except StoreError as error:
        of_store = [Problem(str(error))]
    of_keys += mismatches(home, opened, book)
    unseen = "" if url.startswith(SQLITE_PREFIX) else "; the database server's disk cannot be seen from here"
    return [
        *checks_of("keys", of_keys, "both open and match the ledger" if book else "both open"),
        *checks_of("files", file_problems(home, sqlite_file), _FILES_SOUND + unseen),
        *of_clock,
        *checks_of(
            "store",
            of_store,
            f"{book.size if book else 0:,} entries match the tree, guarded, not rolled back",
        ),
        _daemon_check(home),
        *of_agents,
        *(affairs_checks(book, clock()) if book and book.adoptions else ()),
    ]


def _daemon_check(home: PoolHome) -> Check:
    """Only a warning, since the doctor is also run before a start."""
    if is_running(home.folder):
        return Check("daemon", "ok", "it is running from this home")
    return Check("daemon", "warning", DOWN_TEXT, DOWN_REMEDY)


def _book(
    store: InspectedStore, key: SigningKey | None, clock: Clock, problems: list[Problem]
) -> Book | None:
    # The key only vouches for the snapshot here. With another, the whole log is replayed.
    try:
        with Coordinator(store, key or SigningKey.generate(), clock).viewing() as book:
            if book.size:
                return book
        problems.append(Problem("the store is empty", "run `reservepool admin restore BACKUP`"))
    except ZoneDoubtError as error:
        problems.append(Problem(f"the log cannot be replayed: {error}", "look at that before any restore"))
    except LedgerError as error:
        problems.append(Problem(f"the log cannot be replayed: {error}", "restore it from a backup"))
    return None


def _clock_checks(home: PoolHome, store: InspectedStore, book: Book | None, clock: Clock) -> list[Check]:
    with store.reading() as reader:
        cosigned = reader.last_cosigned()
    server = store.server()
    now = clock()
    if step := unconfirmed_step(home.folder, now):
        return [Check("clock", "fault", step_text(step), STEP_REMEDY)]
    server_ahead = server.time - now if server else None
    against = (
        "the log, the cosignatures and the database server" if server else "the log and the cosignatures"
    )
    return checks_of("clock", clock_problems(now, book, cosigned, server_ahead), f"it fits {against}")
