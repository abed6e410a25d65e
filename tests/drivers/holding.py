"""A driver on its emulator, for every make of stress source."""

import asyncio
import contextlib
from types import SimpleNamespace

from rigctl.base.clock import Clock
from rigctl.base.quantities import PRESSURE
from rigctl.plan.drivers import build_drivers
from rigctl.plan.simulation import Fault
from tests.drivers.rigs import ALICAT, EVENTS, HOST, HUMID, MODBUS_REGULATOR, MQTT_OVEN, SCPI_OVEN, THERMOTRON
from tests.plans import PLAN
from tests.support import emulators

SCPI_REGULATOR = {
    "driver": "scpi",
    "address": "TCPIP0::127.0.0.1::8::SOCKET",
    "unit": "kPa",
    "read": "PRES?",
    "set": "SETP {value}",
    "setpoint": "SETP?",
    "start": "OUTP 1",
    "safe": ["OUTP 0", "VENT 1"],
    "confirm": {"read": "OUTP?", "equals": 0},
    "confirm_unit": {"read": "UNIT?", "equals": "KPA"},
}
OVENS = {
    "espec": PLAN["instruments"]["oven"],
    "julabo": {"driver": "julabo", "address": "COM3"},
    "watlow-f4": {"driver": "watlow-f4", "address": HOST, "protocol": "tcp", **EVENTS},
    "watlow-f4t": {"driver": "watlow-f4t", "address": HOST, **EVENTS, "error_register": 27588},
    "weiss-simserv": {"driver": "weiss-simserv", "address": HOST},
    "voetsch-ascii2": {"driver": "voetsch-ascii2", "address": HOST, "interval": "0 s"},
    "cts": {"driver": "cts", "address": "COM3"},
    "thermotron": THERMOTRON,
    "binder": {"driver": "binder", "address": HOST},
    "scpi oven": SCPI_OVEN,
    "mqtt": MQTT_OVEN,
}
REGULATORS = {
    "druck-pace": PLAN["instruments"]["regulator"],
    "alicat": ALICAT | {"unit": "kPa"},
    "alicat, absolute": ALICAT | {"absolute": True},
    "modbus": MODBUS_REGULATOR,
    "scpi regulator": SCPI_REGULATOR,
}
HUMIDITIES = [
    f"{name} humidity" for name in ("espec", "watlow-f4", "watlow-f4t", "weiss-simserv", "voetsch-ascii2", "cts")
]
EVERY_SOURCE = [*OVENS, *REGULATORS, *HUMIDITIES]
NO_BROKER = {"instruments.leak": {"driver": "scpi", "address": "TCPIP0::127.0.0.1::7::SOCKET", "read": "M? {channel}"}}
MEGAPASCAL = PRESSURE.unit("MPa")


@contextlib.asynccontextmanager
async def holding(case, broker=None, **settings):
    """Yields a driver whose instrument is at its setpoint, with its emulator and its plant."""
    model = case.removesuffix(" humidity")
    device = "regulator" if case in REGULATORS else "oven"
    name = "oven humidity" if case in HUMIDITIES else device
    table = (OVENS | REGULATORS)[model] | {"timeout": "1 s"} | settings
    with emulators(NO_BROKER, {f"instruments.{device}": table}, case in HUMIDITIES and HUMID, broker=broker) as bench:
        drivers = build_drivers(bench.plan, Clock(speed=1000))
        try:
            for each in dict.fromkeys([device, name]):
                await drivers[each].connect()
                await drivers[each].apply(bench.plan.stresses[each].target)
            plant = bench.rig.plants[name]
            bench.call(lambda: setattr(plant, "value", plant.setpoint))
            yield SimpleNamespace(
                driver=drivers[name],
                target=plant.stress.target,
                plant=plant,
                emulator=bench.devices.get(device),
                bench=bench,
            )
        finally:
            await asyncio.gather(*(driver.close() for driver in drivers.values()))


async def until(look):
    """An MQTT device tells of a change only with its next message."""
    async with asyncio.timeout(10):
        while not (seen := await look()):
            await asyncio.sleep(0.02)
    return seen


def show_only(rig, value):
    rig.bench.call(lambda: rig.plant.gauge.set_faults([Fault("impossible", 0, None, value=value)], 0))


def listen(emulator, unanswered=lambda request: False):
    """The list of the requests that it gets from now on."""
    heard, answer = [], emulator.answer

    def record(request):
        heard.append(request)
        return None if unanswered(request) else answer(request)

    emulator.answer = record
    return heard


@contextlib.asynccontextmanager
async def connected(name, *changes, quirks=None, speed=1000):
    """Yields the connected driver of one instrument, which has been told nothing yet."""
    device = name.removesuffix(" humidity")
    with emulators(NO_BROKER, *changes, {"sim.quirks": {device: quirks or {}}}) as bench:
        driver = build_drivers(bench.plan, Clock(speed))[name]
        plant = bench.rig.plants.get(name)
        try:
            await driver.connect()
            yield SimpleNamespace(
                driver=driver,
                plant=plant,
                target=plant and plant.stress.target,
                emulator=bench.devices[device],
                wire=bench.wires[device],
                bench=bench,
            )
        finally:
            await driver.close()


def notes(driver, kind):
    return " | ".join(note.text for note in driver.setup_notes() if note.kind == kind)
