"""What every command of a party is given: its home, its passphrase, and the form of its result."""

import getpass
import inspect
import io
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from participants.agent.passphrase import PASSPHRASE_FILE_VARIABLE, PASSPHRASE_VARIABLE, given_passphrase
from participants.clock import Clock, system_clock
from participants.errors import NothingYetError, UnreachableError, UsageError
from pool.cli.help_pages import example_text, listing
from pool.cli.output import notice_lines, say_json, say_lines
from rules.errors import RefusalError

if TYPE_CHECKING:
    from participants.agent.agent import Agent
    from pool.administration.administrator import Administrator

Command = Callable[..., None]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
_Home = Annotated[
    Path,
    typer.Option("--home", envvar="RESERVEPOOL_HOME", metavar="DIR", help="Your keys and settings."),
]
_NoPassphrase = Annotated[
    bool, typer.Option("--no-passphrase", help="Leave new keys unencrypted; never prompt.")
]
_SHARED_OPTIONS = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
    for name, default, annotation in (
        ("home", Path("~/.reservepool"), _Home),
        ("no_passphrase", False, _NoPassphrase),
        ("as_json", False, AsJson),
    )
]


class Invocation:
    def __init__(self, home: Path, no_passphrase: bool, as_json: bool) -> None:
        self.home, self.as_json = home.expanduser(), as_json
        self._no_passphrase = no_passphrase
        self._passphrase = given_passphrase()

    def passphrase(self) -> str:
        """Asked for once at most, and only when a key is encrypted."""
        if not self._passphrase:
            if self._no_passphrase or not _has_terminal():
                raise UsageError(
                    f"the key is encrypted; set {PASSPHRASE_VARIABLE} or {PASSPHRASE_FILE_VARIABLE}, "
                    "or run this in a terminal"
                )
            self._passphrase = getpass.getpass("Passphrase: ")
        return self._passphrase

    def new_passphrase(self) -> str | None:
        if self._no_passphrase:
            return None
        if self._passphrase:
            return self._passphrase
        if not _has_terminal():
            raise UsageError(f"keys are kept encrypted: set {PASSPHRASE_VARIABLE}, or give --no-passphrase")
        return str(
            typer.prompt("Passphrase for the new key", hide_input=True, confirmation_prompt=True, err=True)
        )

    def report(self, text: str | Iterable[str], **result: object) -> None:
        """A line or several for a person, or the same facts for a program."""
        if self.as_json:
            say_json(result)
        else:
            say_lines(*[text] if isinstance(text, str) else text)

    @contextmanager
    def agent(self, *, witnessing: bool = True) -> Iterator["Agent"]:
        """The log is witnessed before the command, and again after it if it brought a receipt."""
        from participants.agent.agent import Agent
        from participants.agent.home import Home
        from participants.agent.witness import witness

        home = Home(self.home)
        if not home.key_file.exists():
            _refuse_an_administrator(self.home)
        agent = Agent.open(home, self.passphrase)
        with closing(agent.connection), _advising_an_auditor(agent):
            if witnessing:
                witness(agent)
            yield agent
            if witnessing and agent.home.unwitnessed_file.exists():
                # The command has done its work; the next one makes up for this.
                with suppress(UnreachableError, RefusalError):
                    witness(agent)

    @contextmanager
    def administrator(self, *, vouching: bool = False) -> Iterator["Administrator"]:
        """After a step of the clock it goes by the daemon's count, unless it is `vouching` for the clock."""
        from pool.administration.administrator import administering
        from pool.administration.home import PoolHome
        from pool.daemon.clock import STEP_REMEDY, GuardedClock, step_text, unconfirmed_step, vouch_for_clock

        clock: Clock = system_clock
        if not vouching and (step := unconfirmed_step(self.home, clock())):
            notice_lines(f"Warning: {step_text(step)}; {STEP_REMEDY}.")
            clock = GuardedClock(self.home, system_clock)
        with administering(PoolHome(self.home), self.passphrase, clock) as administrator:
            administrator.coordinator.is_serving = False
            yield administrator
        if vouching:
            vouch_for_clock(self.home)


def _refuse_an_administrator(folder: Path) -> None:
    from pool.administration.home import PoolHome

    if PoolHome(folder).settings_file.exists():
        raise UsageError(
            f"{folder} is the administrator's home, and this command is a member's. See the pool with "
            "`reservepool admin status`, or give a member's home with --home"
        )


@contextmanager
def _advising_an_auditor(agent: "Agent") -> Iterator[None]:
    try:
        yield
    except (RefusalError, NothingYetError) as error:
        is_about_role = isinstance(error, NothingYetError) or error.code == "wrong-role"
        with suppress(UnreachableError):
            if is_about_role and agent.name not in agent.status().members:
                raise RefusalError(
                    "wrong-role",
                    f"{agent.name} is an auditor of this pool, and this command is a member's. See the pool with "
                    "`reservepool member console`, or check it with `reservepool audit export --out BUNDLE`",
                ) from None
        raise


def _has_terminal() -> bool:
    """On Windows a service's input is the null device, which claims to be one. A prompt would wait for ever."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    return sys.platform != "win32" or not isinstance(getattr(sys.stdin.buffer, "raw", None), io.FileIO)


def group(help_text: str | None = None, sections: Mapping[str, str] | None = None) -> typer.Typer:
    """`sections` has the names of the commands that `--help` lists under each heading."""
    return typer.Typer(
        cls=listing(sections or {}),
        help=help_text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


def command(
    app: typer.Typer, name: str | None = None, *, example: str | None = None
) -> Callable[[Command], Command]:
    """Register a command whose first parameter is an `Invocation`, made from the shared options."""

    def register(function: Command) -> Command:
        def run(home: Path, no_passphrase: bool, as_json: bool, **options: Any) -> None:
            function(Invocation(home, no_passphrase, as_json), **options)

        _, *own = inspect.signature(function).parameters.values()
        parameters = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in own] + _SHARED_OPTIONS
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        app.command(
            name or function.__name__.replace("_", "-"),
            help=inspect.getdoc(function),
            epilog=example and example_text(example),
        )(run)
        return function

    return register
