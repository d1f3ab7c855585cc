"""The failures that hsgen reports without a traceback."""


class HsgenError(Exception):
    """A failure with a message meant for the user."""

    exit_status = 1


class InputError(HsgenError, ValueError):
    """The input is malformed, inconsistent or past a limit."""

    exit_status = 2


class ProofError(HsgenError):
    """A scheme failed its proof, so it cannot be used."""
