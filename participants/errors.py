"""What can go wrong for a party, beyond a refusal by the rules."""


class PartyError(Exception):
    """Base of the errors below."""


class UsageError(PartyError):
    """A call cannot work as given: a wrong option, or a home that is not set up for it."""


class UnreachableError(PartyError):
    """The pool gave no answer, so a message may or may not be recorded. Sending it again is safe."""


class OldDaemonError(UnreachableError):
    """The daemon lacks a route, as an earlier release does."""


class UntrustworthyError(PartyError):
    """The pool's answer does not verify."""


class NothingYetError(PartyError):
    """The ledger does not hold what was asked for."""


class MisconductError(UntrustworthyError):
    """The pool has signed two things that cannot both be true, and the evidence is kept."""


class DoubtfulError(PartyError):
    """A file looks wrong, and its sender asked that such a file be held back."""
