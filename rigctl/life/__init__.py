"""Life-data statistics on NumPy and SciPy. No I/O, and nothing else of rigctl."""

from rigctl.life.estimate import Estimate, Limits
from rigctl.life.fitting import fit

__all__ = ["Estimate", "Limits", "fit"]
