"""From the driver names in a plan to driver objects, through entry points."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points

from rigctl.base.clock import Clock
from rigctl.base.errors import reason
from rigctl.base.settings import suggest
from rigctl.instruments import Context, Driver, Instrument, StressSource, Valves
from rigctl.plan.model import InstrumentSpec, Plan


def build_drivers(
    plan: Plan, clock: Clock, run_id: str | None = None, trace: Callable[[str, str, bytes], None] | None = None
) -> dict[str, Instrument]:
    """A driver for each instrument that a cell uses. This validates every instrument's settings."""
    drivers: dict[str, Instrument] = {}
    owners: dict[tuple[object, ...], str] = {}
    for name, spec in plan.instruments.items():
        role = "valves" if name in plan.valves else spec.role
        units = plan.sensors.get(name) or plan.valves.get(name, ())
        driver = _driver_class(spec, role)(
            spec.settings, Context(clock, units, run_id, role, trace and partial(trace, name))
        )
        if role is None:
            continue
        if isinstance(driver, StressSource | Valves):
            # A chamber's temperature and its humidity are the one pair that is the same device.
            place = (spec.settings.values.get("address", name), driver.station, role == "humidity")
            if owners.setdefault(place, name) != name:
                raise spec.settings.error("address", f"{owners[place]} has this address too; give each its own")
        drivers[name] = driver
    return drivers


def _driver_class(spec: InstrumentSpec, role: str | None) -> type[Driver]:
    if spec.driver not in installed():
        raise spec.settings.error(
            "driver", f"no driver {spec.driver!r} is installed; {suggest(spec.driver, sorted(installed()))}"
        )
    try:
        roles: Mapping[str, type[Driver]] = installed()[spec.driver].load().roles()
    except Exception as error:
        raise spec.settings.error("driver", f"{spec.driver} failed to load: {reason(error)}") from error
    if role is not None and role not in roles:
        raise spec.settings.error("driver", f"{spec.driver} is for {' or '.join(roles)}, but a cell uses it for {role}")
    return roles[role] if role else next(iter(roles.values()))


@cache
def installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="rigctl.drivers")}
