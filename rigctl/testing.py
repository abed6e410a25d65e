"""A pytest plug-in for running plans on the simulator. Installing rigctl makes its fixture available."""

import itertools
import os
from pathlib import Path

import pytest

from rigctl.api import run
from rigctl.base.result import Result

__all__ = ["SimulatedRig", "rigctl_sim"]


class SimulatedRig:
    """Runs plans in virtual time, with their journals in `folder`. It never touches an instrument."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._numbers = itertools.count(1)

    def run(self, plan: str | os.PathLike[str], *, seed: int = 0) -> Result:
        """`plan` is a file, or the TOML itself as a string of several lines."""
        stem = self._folder / f"run-{next(self._numbers)}"
        if isinstance(plan, str) and "\n" in plan:
            stem.with_suffix(".toml").write_text(plan, encoding="utf-8")
            plan = stem.with_suffix(".toml")
        return run(plan, journal=stem.with_suffix(".db"), sim=True, seed=seed)


@pytest.fixture
def rigctl_sim(tmp_path_factory: pytest.TempPathFactory) -> SimulatedRig:
    """`rigctl_sim.run(plan, seed=0)` runs a whole test on the simulator and returns a `rigctl.Result`."""
    return SimulatedRig(tmp_path_factory.mktemp("rigctl"))
