"""`rigctl emulate`."""

import signal
import time
from argparse import Namespace
from pathlib import Path

import tomli_w

from rigctl.base import host
from rigctl.base.clock import Clock
from rigctl.base.errors import RigctlError, reason
from rigctl.base.text import say
from rigctl.cli.output import show
from rigctl.plan.drivers import build_drivers
from rigctl.plan.files import load_plan
from rigctl.runs.launch import check_speed
from rigctl_sim.emulators.bench import Bench
from rigctl_sim.rig import Rig

MARK = "# Written by `rigctl emulate`, which replaces it each time. The addresses are its emulators'.\n"


def emulate(arguments: Namespace) -> int:
    plan, clock = load_plan(arguments.plan), Clock(check_speed(arguments.speed))
    build_drivers(plan, clock)
    signals: list[int] = []
    for number in host.stop_signals():
        signal.signal(number, lambda number, frame: signals.append(number))
    with Bench(Rig(plan, clock, arguments.seed or 0), arguments.broker, keep_addresses=True) as bench:
        _write(arguments.output, MARK + tomli_w.dumps(bench.plan.source.values))
        addresses = {name: spec.settings.text("address") for name, spec in bench.plan.instruments.items()}
        lines = [f"{name}: {address}" for name, address in addresses.items()]
        lines.append(f"In another terminal: rigctl run {arguments.output}\nCtrl-C stops the emulators.")
        show(arguments, {"plan": str(arguments.output), "instruments": addresses}, "\n".join(lines))
        shown: dict[str, str] = {}
        while not signals:
            for name, condition in bench.call(lambda: _conditions(bench.rig)).items():
                if shown.get(name) != condition:
                    say(f"{name}: {condition}")
                    shown[name] = condition
            time.sleep(0.1)
    return 0


def _conditions(rig: Rig) -> dict[str, str]:
    return {
        name: f"{'controlling' if plant.active else 'idle'}, {'at' if plant.value == plant.heading else 'going to'} "
        + plant.stress.unit.show(plant.heading)
        for name, plant in rig.plants.items()
    }


def _write(path: Path, text: str) -> None:
    try:
        if path.exists() and not path.read_bytes().startswith(MARK.encode()):
            raise RigctlError(f"{path} exists and was not written by this command; name another file with -o")
        path.write_bytes(text.encode())
    except OSError as error:
        raise RigctlError(f"{path}: {reason(error)}") from None
