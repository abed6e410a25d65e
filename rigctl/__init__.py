"""rigctl runs an accelerated life test and stops it when the statistics allow.

The public names are those in `__all__` here, and in `rigctl.life`, `.testing`, `.instruments` and `.conformance`.
"""

from rigctl.api import resume, run
from rigctl.base.errors import JournalError, PlanError, RigctlError
from rigctl.base.result import Result
from rigctl.base.version import __version__

__all__ = ["JournalError", "PlanError", "Result", "RigctlError", "__version__", "resume", "run"]
