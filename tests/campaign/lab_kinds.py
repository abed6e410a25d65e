"""What each kind of laboratory test changes in the campaign's plan."""

from tests.plans import DROP, PLAN

_CELL = PLAN["cells"][0]
_LIVES = {"life": {"shape": 1.5, "scale": "150 min"}}
_LONG_LIVES = {"life": {"shape": 1.5, "scale": "250 min"}}
_READOUTS = {"cells.0.readouts": ["25 min", "55 min"]}
_SUCCESS_RUN = {"stop": {"allowed_failures": 1, "max_time": "80 min"}, "cells.0.sim": _LONG_LIVES}


def _pipe(number, minutes):
    return {
        "name": f"pipe {number}",
        "units": 1,
        "max_time": f"{minutes} min",
        "temperature": _CELL["temperature"],
        "pressure": _CELL["pressure"] | {"instrument": f"line{number}"},
        "failure": {"mode": "burst", "stress": "pressure", "below": "7 bar"},
        "sim": {"life": {"shape": 1.5, "scale": "70 min"}},
    }


LAB_KINDS = {
    "success-run": _SUCCESS_RUN,
    "readouts": _READOUTS | {"cells.0.temperature.finish_at": "30 degC"},
    "by-eye": _READOUTS | {"cells.0.failure": DROP},
    "bias": _SUCCESS_RUN
    | {
        "instruments.supply": {"driver": "scpi"},
        "cells.0.pressure": DROP,
        "cells.0.readouts": ["40 min"],
        "cells.0.temperature.finish_at": "30 degC",
        "cells.0.humidity": {
            "instrument": "oven",
            "setpoint": "85 %RH",
            "tolerance": "3 %RH",
            "max": "98 %RH",
            "after": "temperature",
        },
        "cells.0.voltage": {
            "instrument": "supply",
            "setpoint": "48 V",
            "tolerance": "1 V",
            "max": "55 V",
            "after": "humidity",
        },
    },
    "modes": {
        "cells.0.failure": [
            {"mode": "drift", "instrument": "leak", "above": "+20 %", "warn_above": "+10 %", "readings": 2},
            {"mode": "window", "instrument": "leak", "below": 2, "above": 60},
        ],
        "cells.0.sim": _LIVES | {"drift": True},
    },
    "vacuum": {
        "cells.0.pressure": {
            "instrument": "regulator",
            "setpoint": "50 mbar abs",
            "tolerance": "10 mbar",
            "min": "10 mbar abs",
            "max": "1200 mbar abs",
        }
    },
    "guaranteed": {
        "instruments.probe": PLAN["instruments"]["leak"] | {"topic": "rig/{unit}"},
        "channels.board": {"instrument": "probe", "unit": "degC"},
        "cells.0.pressure": DROP,
        "cells.0.temperature.tolerance": {"below": "0 K", "above": "8 K"},
        "cells.0.temperature.cycle": {"low": "-15 degC", "dwell": "2 min", "guaranteed": True},
        "cells.0.temperature.measured_by": "board",
    },
    "two-cycles": {
        "sample": "30 s",
        "cells.0.failure.hold": "0 s",
        "cells.0.temperature.rate": "50 K/min",
        "cells.0.temperature.cycle": {"low": "-15 degC", "dwell": "4 min"},
        "cells.0.pressure.rate": "1 bar/s",
        "cells.0.pressure.cycle": {"low": "0 bar", "dwell": "1 min"},
        "cells.0.pressure.after": "temperature",
        "life": {"count": "cycles", "cycles_of": "pressure"},
        "cells.0.sim": {"life": {"shape": 1.5, "scale": "35 cycles"}},
        "stop": {"max_cycles": 20, "failures": 4},
    },
    "read-only": {"cells.0.temperature.control": False},
    "pipes": {
        "instruments.line1": PLAN["instruments"]["regulator"],
        "instruments.line2": PLAN["instruments"]["regulator"],
        "cells": [_pipe(1, 50), _pipe(2, 80)],
        "stop": {},
    },
    "amended": {},
}
