"""A plan, its faults, its kills and its operator's actions, all drawn from one seed."""

import random
from dataclasses import dataclass
from typing import NamedTuple

from rigctl.plan.parsing.simulation import FAULT_KINDS
from tests.campaign.lab_kinds import LAB_KINDS
from tests.drivers.rigs import RELAYS
from tests.plans import DROP, PLAN, make_plan
from tests.support import fault

UNITS = 6
TEST_S = 4800
MOMENTS = ("command", "on_stress", "suspect", "failure", "paused", "cell_ended", "decision", "safety_checked")
ACTIONS = (
    *("pause", "pause", "pause", "continue", "abort", "acknowledge", "note"),
    *("fail", "withdraw", "withdraw", "inspect", "replace", "replace", "overrule", "credit", "credit"),
)
"""To "inspect" is to withdraw a unit as inspected, or to record its failure if it is found broken."""

ISOLATED = {"instruments.valves": RELAYS, "cells.0.isolation": "valves"}
SHARED = {
    "instruments.selector": RELAYS | {"station": 2},
    "cells.0.failure.selector": "selector",
    "cells.0.failure.dwell": "2 min",
}
DECAY = {
    "sample": "30 s",
    "cells.0.failure": {"instrument": "leak", "above": "0.01 bar/min", "decay": {"every": "10 min", "over": "4 min"}},
}
STEPS = {
    "cells.0.pressure.max": "16 bar",
    "cells.0.pressure.steps": [
        {"at": "20 min", "setpoint": "12 bar"},
        {"at": "50 min", "setpoint": "14 bar", "ramp": True},
    ],
}
PULSES = {
    "sample": "30 s",
    "cells.0.pressure.rate": "1 bar/s",
    "cells.0.pressure.cycle": {"low": "0 bar", "dwell": "1 min"},
    "cells.0.failure.hold": "0 s",
}
KINDS = {
    "steady": {},
    "sagging": {"cells.0.sim.leak_drop": "0.15 bar"},
    "shared": SHARED,
    "decay": ISOLATED | DECAY,
    "steps": STEPS,
    "law": STEPS | {"life": {"model": {"pressure": "power"}, "use": {"pressure": "10 bar"}, "known": {"pressure": -2}}},
    "pulses": PULSES,
    "shared-pulses": SHARED | PULSES,
    "cycles": PULSES
    | {
        "life.count": "cycles",
        "cells.0.sim": {"life": {"shape": 1.5, "scale": "35 cycles"}},
        "stop": {"max_cycles": 24, "failures": 4},
    },
    "humidity": {
        "cells.0.humidity": {"instrument": "oven", "setpoint": "85 %RH", "tolerance": "3 %RH", "max": "98 %RH"}
    },
    "cold": {"cells.0.temperature.setpoint": "-20 degC", "cells.0.temperature.max": "40 degC"},
    "thermal-cycles": {
        "cells.0.temperature.rate": "50 K/min",
        "cells.0.temperature.cycle": {"low": "-15 degC", "dwell": "4 min"},
    },
    "shared-profile": STEPS,
    **LAB_KINDS,
}
"""What each kind of test changes."""

TROUBLES = (
    *(name for name, kind in FAULT_KINDS.items() if kind.roles),
    *("garble", "silent", "overshoot", "ignore", "impossible", "spike", "dies_with_unit", "noise"),
)
SIZES = {
    "temperature": (3, 30, "K"),
    "pressure": (0.3, 4, "bar"),
    "humidity": (4, 20, "%RH"),
    "voltage": (1.5, 20, "V"),
}
"""The least and the most by which a fault moves each kind of stress, or its reading."""


@dataclass
class Kill:
    after: str | float
    """A kind of event, or a time."""
    turns: int
    """Of the event loop, between that and the kill, so that it lands on either side of a commit."""
    how: str
    down_s: float


class Intent(NamedTuple):
    """The operator means to take this action at this time."""

    at_s: float
    action: str


class Scenario:
    def __init__(self, seed, kind):
        self._rng = rng = random.Random(f"{seed} {kind}")
        self._bad_moment_s = rng.uniform(300, 3000)
        self.plan = self._plan(kind)
        roles = set(self._roles().values())
        troubles = [trouble for trouble in TROUBLES if roles & set(FAULT_KINDS[trouble].roles)]
        self.plan["sim"]["faults"] = [self._fault(trouble) for trouble in rng.choices(troubles, k=rng.randint(0, 5))]
        self.kills = [self._kill() for _ in range(rng.choice([0, 0, 1, 1, 2, 3]))]
        actions = rng.choices(ACTIONS, k=rng.choice([0, 1, 2, 4, 8]))
        if kind == "amended":
            actions += ["amend"] * rng.randint(1, 3)
        self.intents = [Intent(self._time_s(), action) for action in actions]
        self.disputes_the_verdict = rng.random() < 0.25

    def _time_s(self):
        """Half of all that happens is close to one moment, since troubles are worst when they meet."""
        if self._rng.random() < 0.5:
            return self._bad_moment_s + self._rng.uniform(-200, 400)
        return self._rng.uniform(90, TEST_S)

    def _minutes(self, low, high):
        return f"{self._rng.uniform(low, high) * 60:.1f} s"

    def _plan(self, kind):
        rng = self._rng
        changes = {
            "sim.thermal_lag": "30 s",
            "safety": {"reach": "20 min", "give_up": "45 min", "confirm": "10 s", "settle": self._minutes(0, 3)},
            "record": rng.choice(["1 min", "5 min", "5 min"]),
            "cells.0.units": UNITS,
            "cells.0.soak": rng.choice(["0 s", "3 min"]),
            "cells.0.failure.hold": rng.choice(["0 s", "5 s", "4 min"]),
            "cells.0.sim": {"life": {"shape": rng.uniform(0.7, 3), "scale": self._minutes(40, 200)}},
            "stop": {"max_time": f"{TEST_S} s", "failures": rng.randint(2, UNITS)},
        }
        if rng.random() < 0.6 and kind not in ("steps", "shared-profile"):  # which have no law to age units by
            good, bad = ({"shape": 1.5, "scale": scale} for scale in ("200 min", "80 min"))
            changes["stop.sprt"] = {"alpha": 0.1, "beta": 0.1, "good": good, "bad": bad}
        if rng.random() < 0.3 and "cells.0.pressure" not in KINDS[kind]:
            changes |= ISOLATED
        plan = make_plan(changes, KINDS[kind])
        self._add_guards(plan)

        first = plan["cells"][0]
        if kind == "shared-profile":
            plan["instruments"]["oven2"] = PLAN["instruments"]["oven"] | {"address": "socket://127.0.0.1:10"}
            temperature = first["temperature"] | {"instrument": "oven2", "setpoint": "70 degC"}
            plan["cells"].append(first | {"name": "warm", "temperature": temperature})
        elif kind == "steady" and rng.random() < 0.4:
            dry = make_plan({"cells.0.pressure": DROP, "cells.0.temperature": first["temperature"]})["cells"][0]
            plan["cells"].append(dry | {"name": "dry", "units": UNITS, "sim": first["sim"]})
        return plan

    def _add_guards(self, plan):
        """Each guard is in most plans. The rest show what is lost without it."""
        rng = self._rng
        cell = plan["cells"][0]
        for name in ("oven", "regulator", "leak"):
            plan["instruments"][name]["must_vary"] = rng.random() < 0.7
        if rng.random() < 0.7:
            plan["instruments"]["leak"]["valid"] = [-1, 120]
        if rng.random() < 0.5:
            is_cold = "cycle" in cell["temperature"] or cell["temperature"]["setpoint"].startswith("-")
            for each in plan["cells"]:
                each["temperature"]["min"] = "-35 degC" if is_cold else "60 degC"
        pressure = cell.get("pressure", {})
        if rng.random() < 0.3 and pressure.get("instrument") == "regulator" and not {"cycle", "min"} & pressure.keys():
            cell["pressure"]["min"] = "7 bar"

    def _roles(self):
        roles = {}
        for cell in self.plan["cells"]:
            failure = cell.get("failure", {})
            if isinstance(failure, list) or "instrument" in failure:
                roles["leak"] = "failure"
            roles |= {cell[kind]["instrument"]: kind for kind in ("temperature", "pressure", "voltage") if kind in cell}
            if "measured_by" in cell["temperature"]:
                roles["probe"] = "failure"
            if "humidity" in cell:
                roles["oven humidity"] = "humidity"
            if "isolation" in cell:
                roles["valves"] = "isolation"
            if "selector" in failure:
                roles["selector"] = "selector"
        return roles

    def _fault(self, trouble):
        rng = self._rng
        roles = self._roles()
        keys = FAULT_KINDS[trouble].keys
        name = rng.choice([name for name, role in roles.items() if role in FAULT_KINDS[trouble].roles])
        duration = rng.choice([None, self._minutes(0.1, 2), self._minutes(2, 10), *[self._minutes(5, 40)] * 2])
        more = {}
        if "by" in keys and roles[name] == "failure":
            more["by"] = rng.choice([-1, 1]) * rng.uniform(5, 60)
        elif "by" in keys:
            least, most, symbol = SIZES[roles[name]]
            more["by"] = f"{rng.choice([-1, 1, 1]) * rng.uniform(least, most):.2f} {symbol}"
        if "value" in keys and roles[name] == "failure":
            more["value"] = rng.choice([-127, 6552])
        elif "value" in keys and roles[name] == "temperature" and rng.random() < 0.5:
            more["value"] = "6552 degC"
        if "units" in keys and name == "leak":
            more["units"] = [str(unit) for unit in rng.sample(range(1, UNITS + 1), rng.randint(1, UNITS))]
        if "every" in keys and duration:
            more["every"] = rng.choice([2, 3, 7, 40])
        return fault(trouble, name, f"{self._time_s():.1f} s", duration, **more)

    def _kill(self):
        rng = self._rng
        return Kill(
            after=rng.choice([*MOMENTS, *[self._time_s()] * 6]),
            turns=rng.randint(0, 8),
            how=rng.choice(["kill", "kill", "kill with its watchdog", "signal"]),
            down_s=rng.choice([1, 30, 1500]),
        )


def kind_for(seed):
    """Seeds take the kinds in turn. Steady stresses are the most usual, and come three times as often."""
    turns = ["steady", "steady", *KINDS]
    return turns[seed % len(turns)]
