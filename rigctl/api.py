"""Running a test from Python. The machinery loads on first use, so that `import rigctl.life` stays light."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from rigctl.base.result import Result

if TYPE_CHECKING:
    from rigctl.runs.stop_request import StopRequest


def run(
    plan: str | os.PathLike[str],
    *,
    journal: str | os.PathLike[str] | None = None,
    sim: bool = False,
    seed: int | None = None,
    emulate: bool = False,
    speed: float | None = None,
    progress: bool = False,
) -> Result:
    """Run the plan in a TOML file to its end, as `rigctl run` does. Without `sim` or `emulate`, the rig is real.

    Raises `RigctlError` if it refuses to start. A signal such as Ctrl-C makes the rig safe first, and then has
    its usual effect on the calling program.
    """
    from rigctl.runs.launch import start

    return _passing_signals_on(
        lambda stop: start(
            plan, journal, sim=sim, emulate=emulate, seed=seed, speed=speed, progress=progress, stop=stop
        )
    )


def resume(journal: str | os.PathLike[str], *, progress: bool = False) -> Result:
    """Carry an interrupted test on, as `rigctl resume` does. A finished one is only reported."""
    from rigctl.runs.launch import carry_on

    return _passing_signals_on(
        lambda stop: carry_on(Path(journal), replaced=(), unattended=False, progress=progress, stop=stop)
    )


def _passing_signals_on(job: Callable[["StopRequest"], Result]) -> Result:
    """Or a script that loops over plans would answer Ctrl-C by starting the next."""
    import signal

    from rigctl.runs.stop_request import StopRequest

    stop = StopRequest()
    try:
        return job(stop)
    finally:
        if stop.signal:
            signal.raise_signal(stop.signal)
