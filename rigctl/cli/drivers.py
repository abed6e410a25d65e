"""`rigctl drivers`."""

from argparse import Namespace
from typing import Any

from rigctl.base.errors import RigctlError, reason
from rigctl.base.settings import suggest
from rigctl.cli.output import show
from rigctl.plan.drivers import installed


def drivers(arguments: Namespace) -> int:
    for name in arguments.names:
        if name not in installed():
            raise RigctlError(f"no driver {name!r} is installed; {suggest(name, sorted(installed()))}")
    found = {name: _describe(name) for name in arguments.names or sorted(installed())}
    lines = ["No driver that comes with rigctl has been run against real hardware."]
    for name, driver in found.items():
        width = max(map(len, driver["settings"]), default=0)
        lines += ["", f"{name}: {driver['summary']}", f"  Roles: {', '.join(driver['roles'])}"]
        lines += [f"  Tested against: {driver['tested_against']}"]
        lines += [f"    {key:{width}}  {meaning}" for key, meaning in driver["settings"].items()]
    show(arguments, found, "\n".join(lines))
    return 0


def _describe(name: str) -> dict[str, Any]:
    try:
        driver = installed()[name].load()
        summary = (driver.__doc__ or "").strip().partition("\n")[0]
        return {
            "summary": summary,
            "roles": list(driver.roles()),
            "settings": dict(driver.keys),
            "tested_against": driver.tested_against,
        }
    except Exception as error:  # one broken plug-in must not hide the rest
        return {
            "summary": f"FAILS TO LOAD: {reason(error)}",
            "roles": [],
            "settings": {},
            "tested_against": "not stated",
        }
