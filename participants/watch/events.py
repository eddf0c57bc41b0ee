"""Tell the operator: a line in the log, and their own command."""

import json
import logging
import os
import shlex
import shutil
import subprocess
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Literal

from participants.agent.passphrase import PASSPHRASE_VARIABLE
from participants.errors import UsageError
from participants.output.notices import Kind as NoticeKind

Event = Literal[
    "gate-near",
    "actuals-due",
    "refused",
    "warning",
    "allocation",
    "dispatch",
    "statement",
    "motion",
    "decision",
    "unreachable",
    "reachable",
    "verification-failed",
    "telemetry",
    "firm-only",
    "unacknowledged",
    NoticeKind,
    "cleared",
]
# Of the administrator's service, which shares `refused`, `warning`, `unreachable` and `reachable`.
PriceEvent = Literal["posted", "prices-due"]
_ROUTINE = ("allocation", "dispatch", "statement", "reachable", "cleared", "posted")

COMMAND_TIMEOUT_S = 60
MAX_DETAIL_CHARACTERS = 4000
# Several, so that a command that hangs on one event does not hold up a dispatch.
_WORKERS = 4
# A batch file pastes a variable into its line and then runs the line, and a detail may hold another party's words.
_BATCH_SAFE = str.maketrans('"()', "'[]") | dict.fromkeys(map(ord, "&|<>^%!"), ord(" "))
_ON_WINDOWS = os.name == "nt"

log = logging.getLogger(__name__)


class Events:
    def __init__(self, command: str | None) -> None:
        self._arguments = _arguments_of(command or "")
        self._workers = ThreadPoolExecutor(_WORKERS)

    def announce(
        self, event: Event | PriceEvent, detail: str, file: Path | None = None
    ) -> Future[bool] | None:
        """Returns at once. If there is a command, the result will say whether it succeeded."""
        log.log(logging.INFO if event in _ROUTINE else logging.WARNING, "%s: %s", event, detail)
        if not self._arguments:
            return None
        printable = "".join(each if each.isprintable() else " " for each in detail[:MAX_DETAIL_CHARACTERS])
        return self._workers.submit(self._run, {"event": event, "detail": printable, "file": str(file or "")})

    def close(self) -> None:
        self._workers.shutdown()

    def _run(self, facts: dict[str, str]) -> bool:
        """Without a shell, and with the facts apart from the command, so that no text can become one."""
        environment = {
            name: value for name, value in os.environ.items() if not name.startswith(PASSPHRASE_VARIABLE)
        }
        environment |= {f"RESERVEPOOL_{name.upper()}": value for name, value in facts.items()}
        if self._arguments[0].lower().endswith((".bat", ".cmd")):
            environment["RESERVEPOOL_DETAIL"] = facts["detail"].translate(_BATCH_SAFE)
        try:
            subprocess.run(
                self._arguments,
                input=json.dumps(facts).encode(),
                env=environment,
                timeout=COMMAND_TIMEOUT_S,
                check=True,
            )
        except (OSError, subprocess.SubprocessError) as error:
            log.error("the command for the event %s failed: %s", facts["event"], error)
            return False
        return True


def _arguments_of(command: str) -> list[str]:
    """A program's path alone needs no quotes, even with spaces in it."""
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if _ON_WINDOWS:
        words.escape, words.quotes = "", '"'
    try:
        arguments = [command] if shutil.which(command) else list(words)
    except ValueError as error:
        raise UsageError(f"--on-event cannot be split into words: {error}") from None
    if not arguments:
        return []
    # With its extension, without which Windows finds no batch file.
    if not (program := shutil.which(arguments[0])):
        raise UsageError(f"--on-event names {arguments[0]}, which is not a program that can be run")
    return [program, *arguments[1:]]
