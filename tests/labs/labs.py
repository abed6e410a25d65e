"""Parts of plans, for the tests of this folder."""

from rigctl.domain import events
from tests.plans import DROP
from tests.support import journalled

METER = {"driver": "keysight-daq", "address": "TCPIP0::127.0.0.1::7::SOCKET"}
SUPPLY = {
    "driver": "scpi",
    "address": "TCPIP0::127.0.0.1::8::SOCKET",
    "unit": "V",
    "read": "MEAS:VOLT?",
    "set": "VOLT {value}",
    "setpoint": "VOLT?",
    "start": "OUTP ON",
    "safe": "OUTP OFF",
    "confirm": {"read": "OUTP?", "equals": 0},
}
VOLTAGE = {"instrument": "supply", "setpoint": "48 V", "tolerance": "1 V", "max": "55 V"}
HUMIDITY = {"instrument": "oven", "setpoint": "85 %RH", "tolerance": "3 %RH", "max": "98 %RH"}
BIASED = {
    "instruments.regulator": DROP,
    "instruments.supply": SUPPLY,
    "cells.0.pressure": DROP,
    "cells.0.temperature.finish_at": "30 degC",
    "cells.0.humidity": HUMIDITY | {"after": "temperature"},
    "cells.0.voltage": VOLTAGE | {"after": "humidity"},
}
VACUUM = {
    "instrument": "regulator",
    "setpoint": "50 mbar abs",
    "tolerance": "5 mbar",
    "min": "10 mbar abs",
    "max": "1100 mbar abs",
}
BOARD = {"instruments.probe": METER, "channels.board": {"instrument": "probe", "channel": 120, "unit": "degC"}}
NO_FAILURES = {"cells.0.sim.failure_times": []}


def success_run(allowed=0, **more):
    return {"stop": {"allowed_failures": allowed, "max_time": "10 h", **more}}


def commands_in(journal):
    """Each as "instrument action", with no repeats in a row."""
    commands = []
    for _, command in journalled(journal, events.Command):
        text = f"{command.instrument} {command.action}"
        if commands[-1:] != [text]:
            commands.append(text)
    return commands
