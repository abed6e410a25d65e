"""From the driver names in a plan to driver objects, through entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from rigctl.base.clock import Clock
from rigctl.base.errors import reason
from rigctl.base.settings import suggest
from rigctl.instruments import Context, Driver, FailureSensor, Instrument, StressSource
from rigctl.plan.model import InstrumentSpec, Plan


def build_drivers(plan: Plan, clock: Clock, run_id: str | None = None) -> dict[str, Instrument]:
    """A driver for each instrument that a cell uses. This validates every instrument's settings."""
    drivers: dict[str, Instrument] = {}
    owners: dict[str, str] = {}
    for name, spec in plan.instruments.items():
        driver = _driver_class(spec)(spec.settings, Context(clock, plan.sensors.get(name, ()), run_id))
        if spec.role is None:
            continue
        if isinstance(driver, StressSource):
            address = str(spec.settings.values.get("address", name))
            if owners.setdefault(address, name) != name:
                raise spec.settings.error("address", f"{owners[address]} has this address too; give each its own")
        drivers[name] = driver
    return drivers


def _driver_class(spec: InstrumentSpec) -> type[Driver]:
    if spec.driver not in _installed():
        raise spec.settings.error(
            "driver", f"no driver {spec.driver!r} is installed; {suggest(spec.driver, sorted(_installed()))}"
        )
    try:
        driver: type[Driver] = _installed()[spec.driver].load()
    except Exception as error:
        raise spec.settings.error("driver", f"{spec.driver} failed to load: {reason(error)}") from error
    role = "failure" if issubclass(driver, FailureSensor) else getattr(driver, "stress", None)
    if spec.role not in (None, role):
        raise spec.settings.error("driver", f"{spec.driver} is for {role}, but a cell uses it for {spec.role}")
    return driver


@cache
def _installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="rigctl.drivers")}
