"""Changes to the standard plan that put each driver to work."""

HOST = "socket://127.0.0.1:9"
RELAYS = {
    "driver": "modbus",
    "address": "COM9",
    "read": {"coil": 16},
    "open": {"coil": 16, "value": True},
    "close": {"coil": 16, "value": False},
}
SCPI_OVEN = {
    "driver": "scpi",
    "address": "TCPIP0::127.0.0.1::8::SOCKET",
    "unit": "degF",
    "read": {"ask": "TEMP?", "reply": "T={value} F"},
    "set": "SETP {value}",
    "setpoint": "SETP?",
    "start": ["MODE AUTO", "RUN 1"],
    "safe": "RUN 0",
    "confirm": {"read": "STATE?", "equals": "IDLE"},
}
MODBUS_REGULATOR = {
    "driver": "modbus",
    "address": "COM9",
    "station": 7,
    "unit": "bar",
    "scale": 0.001,
    "read": {"input": 3, "type": "int16"},
    "set": {"register": 5},
    "setpoint": {"register": 5},
    "safe": {"register": 5, "value": 0},
    "confirm": {"read": {"register": 5}, "equals": 0},
}
MQTT_OVEN = {
    "driver": "mqtt",
    "address": "mqtt://127.0.0.1:9",
    "unit": "degC",
    "read": {"topic": "oven/state", "field": "now"},
    "setpoint": {"topic": "oven/state", "field": "target"},
    "set": {"topic": "oven/set", "payload": '{"target": {value}}'},
    "start": {"topic": "oven/power", "payload": "ON"},
    "safe": {"topic": "oven/power", "payload": "OFF"},
    "confirm": {"read": {"topic": "oven/state", "field": "on"}, "equals": False},
}
MQTT_VALVES = {
    "driver": "mqtt",
    "address": "mqtt://127.0.0.1:9",
    "read": {"topic": "valves/state", "field": "POWER{channel}"},
    "open": {"topic": "cmnd/valves/POWER{channel}", "payload": "ON"},
    "close": {"topic": "cmnd/valves/POWER{channel}", "payload": "OFF"},
}
SCPI_VALVES = {
    "driver": "scpi",
    "address": "COM7",
    "first_channel": 201,
    "acknowledge": "OK",
    "read": "ROUT:CLOS? (@{channel})",
    "open": "ROUT:CLOS (@{channel})",
    "close": "ROUT:OPEN (@{channel})",
}
HUMID = {"cells.0.humidity": {"instrument": "oven", "setpoint": "85 %RH", "tolerance": "3 %RH", "max": "98 %RH"}}
EVENTS = {"run_event": 1, "humidity_event": 2}
ALICAT = {"driver": "alicat", "address": "COM4", "unit": "psi"}
THERMOTRON = {"driver": "thermotron", "address": HOST, "pause_after_write": "0.05 s"}
HEARTBEATS = {
    "scpi": {"driver": "scpi", "address": "COM8", "beat": "WDOG:KICK"},
    "modbus": {
        "driver": "modbus",
        "address": "socket://127.0.0.1:6",
        "beat": [{"coil": 0, "value": True}, {"coil": 0, "value": False}],
    },
    "mqtt": {"driver": "mqtt", "address": "mqtt://127.0.0.1:9", "beat": {"topic": "cmnd/relay/POWER", "payload": "ON"}},
}


def heartbeat(settings):
    return {"instruments.relay": settings, "heartbeat": {"instrument": "relay", "every": "0.2 s"}}


def valves(settings):
    return {"instruments.valves": settings, "cells.0.isolation": "valves"}


RIGS = {
    "espec, druck-pace, mqtt": HUMID,
    "watlow-f4, modbus on one line": HUMID
    | {
        "instruments.oven": {"driver": "watlow-f4", "address": "COM9", **EVENTS},
        "instruments.regulator": MODBUS_REGULATOR,
        "instruments.leak": {
            "driver": "modbus",
            "address": "COM9",
            "station": 8,
            "read": {"register": 0, "type": "float32"},
        },
    }
    | valves(RELAYS | {"station": 8}),
    "watlow-f4t, alicat, keysight-daq": HUMID
    | {
        "instruments.oven": {"driver": "watlow-f4t", "address": HOST, **EVENTS},
        "instruments.regulator": ALICAT | {"absolute": True, "station": "C"},
        "instruments.leak": {"driver": "keysight-daq", "address": "TCPIP0::127.0.0.1::7::SOCKET", "scale": 10},
    },
    "weiss-simserv, inficon-lds3000": HUMID
    | {
        "instruments.oven": {"driver": "weiss-simserv", "address": HOST},
        "instruments.leak": {"driver": "inficon-lds3000", "address": "COM5"},
        "instruments.selector": SCPI_VALVES,
        "cells.0.failure": {"instrument": "leak", "above": 1e-6, "selector": "selector", "dwell": "0.1 s"},
    },
    "julabo, scpi": {
        "instruments.oven": {"driver": "julabo", "address": "COM3"},
        "instruments.leak": {
            "driver": "scpi",
            "address": "COM6",
            "read": "MEAS? (@{channel})",
            "channels": [5, 4, 3, 2, 9],
        },
    },
    "scpi, zigbee2mqtt": {
        "instruments.oven": SCPI_OVEN,
        "instruments.leak": {"driver": "mqtt", "address": "mqtt://127.0.0.1:9", "preset": "zigbee2mqtt"},
    },
    "voetsch-ascii2, keithley-daq": HUMID
    | {
        "instruments.oven": {"driver": "voetsch-ascii2", "address": "COM3", "interval": "0 s"},
        "instruments.leak": {"driver": "keithley-daq", "address": "ASRL1::INSTR"},
    },
    "cts": HUMID | {"instruments.oven": {"driver": "cts", "address": "COM3"}},
    "thermotron, a DAQ6510": {
        "instruments.oven": THERMOTRON,
        "instruments.leak": {"driver": "keithley-daq", "address": "TCPIP0::127.0.0.1::7::SOCKET", "measure": "RES"},
        "sim.quirks": {"oven": {"reply_to_commands": "0"}, "leak": {"model": "DAQ6510"}},
    },
    "binder": {"instruments.oven": {"driver": "binder", "address": HOST}},
    "mqtt for everything": {"instruments.oven": MQTT_OVEN} | valves(MQTT_VALVES),
}
