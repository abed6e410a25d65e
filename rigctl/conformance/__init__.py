"""The checks that every driver must pass, whether it comes with rigctl or in a plug-in.

Never run them on a real rig, because they apply the stress.
"""

from rigctl.conformance.checks import check_driver
from rigctl.conformance.panel import Panel
from rigctl.conformance.wire import Relay, Wire
from rigctl.conformance.wire import Upset as Upset

__all__ = ["Panel", "Relay", "Wire", "check_driver"]
