"""What the rules can say no with."""


class RulesError(Exception):
    """Base of every error that the rules raise on purpose."""


class RulebookError(RulesError):
    """A rulebook is not valid. The text names the key."""


class RefusalError(RulesError):
    """The rules do not admit a message.

    `code` is stable and meant for programs; the text tells a person the rule and the remedy.
    """

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code


class InvariantError(RulesError):
    """Something that the rules guarantee does not hold: a fault in this software."""
