"""The standard plan of the tests, as values. It loads no part of rigctl."""

import copy

DROP = object()

# Port 9 on this machine has nothing behind it, and emulators replace these addresses before any is used.
PLAN = {
    "name": "test",
    "sample": "1 min",
    "instruments": {
        "oven": {"driver": "espec", "address": "socket://127.0.0.1:9"},
        "regulator": {"driver": "druck-pace", "address": "TCPIP0::127.0.0.1::9::SOCKET"},
        "leak": {"driver": "mqtt", "address": "mqtt://127.0.0.1:9", "topic": "rig/leak/{unit}"},
    },
    "cells": [
        {
            "name": "hot",
            "units": 5,
            "temperature": {"instrument": "oven", "setpoint": "85 degC", "tolerance": "2 K", "max": "100 degC"},
            "pressure": {"instrument": "regulator", "setpoint": "10 bar", "tolerance": "0.2 bar", "max": "12 bar"},
            "failure": {"instrument": "leak", "above": 40, "hold": "0 s"},
            "sim": {"failure_times": ["2 h", "4 h", "6 h"]},
        }
    ],
    "stop": {"failures": 3},
}
SPRT = {"alpha": 0.05, "beta": 0.1, "good": {"shape": 1, "scale": "20 h"}, "bad": {"shape": 1, "scale": "5 h"}}


def make_plan(*changes):
    """The standard plan with changes such as {"cells.0.units": 3, "stop.failures": DROP}."""
    return changed(PLAN, *changes)


def changed(values, *changes):
    plan = copy.deepcopy(values)
    for path, value in [item for some in changes for item in (some or {}).items()]:
        *parents, last = path.split(".")
        node = plan
        for key in parents:
            node = node[int(key)] if isinstance(node, list) else node.setdefault(key, {})
        if value is DROP:
            del node[last]
        elif isinstance(node, list):
            node[int(last) :] = [copy.deepcopy(value)]
        else:
            node[last] = copy.deepcopy(value)
    return plan
