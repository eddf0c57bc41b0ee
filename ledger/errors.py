"""Everything that the ledger refuses or fails to do."""


class LedgerError(Exception):
    """The root of the ledger's errors; the message is fit to show to a person."""


class FormatError(LedgerError):
    """Bytes or a file that cannot be read as what they should be."""


class VerificationError(LedgerError):
    """A signature or a proof that does not hold."""


class KeyFileError(LedgerError):
    """A private key that cannot be saved or loaded."""


class StoreError(LedgerError):
    """A database that is unavailable, full, foreign or of a newer format."""
