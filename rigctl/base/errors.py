"""Errors whose message is all that the user needs. The command prints it and exits 2."""


class RigctlError(Exception):
    """Bad input, or a refusal to start."""


class PlanError(RigctlError):
    """A plan that cannot be run as it is written."""


class JournalError(RigctlError):
    """A journal that cannot be read or written."""


def reason(error: BaseException) -> str:
    """An exception as one line for a person."""
    return getattr(error, "strerror", None) or " ".join(str(error).split()) or type(error).__name__
