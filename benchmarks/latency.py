"""From the MQTT message that ends a cell to its regulator's first vent command, commit included.

One live controller runs many cells, each on its own emulated regulator, and they are ended one after another. Twenty
viewers of the web page are switched on and off in turn.
"""

import contextlib
import random
import re
import signal
import socket
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from paho.mqtt.client import CallbackAPIVersion, Client

from rigctl.journal import events
from tests.mosquitto import Mosquitto
from tests.support import PLAN, Commands, emulators, journalled, use_sensors, wait_for

CELLS, UNITS, BLOCK = 120, 3, 10
TARGET_MS = 25
VIEWERS = """
import sys, threading, time, urllib.request
def ask(path, every):
    while True:
        urllib.request.urlopen(sys.argv[1] + path).read()
        time.sleep(every)
for _ in range(20):
    for page in (("page/view", 1), ("page/charts", 1.5)):
        threading.Thread(target=ask, args=page).start()
        time.sleep(0.03)
"""


def many_cells():
    cell = PLAN["cells"][0]
    pressure = cell["pressure"] | {"rate": "50 bar/s"}
    regulators = {
        f"r{i}": {"driver": "druck-pace", "address": f"TCPIP0::pace{i}.example::5025::SOCKET"} for i in range(CELLS)
    }
    cells = [
        {
            "units": UNITS,
            "pressure": pressure | {"instrument": name},
            "failure": cell["failure"],
            "sim": {"failure_times": []},
        }
        for name in regulators
    ]
    instruments = regulators | {"leak": PLAN["instruments"]["leak"]}
    return {"sample": "30 s", "instruments": instruments, "cells": cells, "stop.failures": 2}


def listen_for_vent(device):
    vented, answer = threading.Event(), device.answer

    def listening(request):
        if not vented.is_set() and re.search(r"VENT 1|OUTP\S* 0", request):
            vented.at = time.perf_counter()
            vented.set()
        return answer(request)

    device.answer = listening
    return vented


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        Mosquitto() as mosquitto,
        emulators(many_cells()) as bench,
        Commands(Path(folder)) as commands,
    ):
        use_sensors(bench, mosquitto.start("allow_anonymous true", "set_tcp_nodelay true"), stale="1 h")
        sensor = Client(CallbackAPIVersion.VERSION2)
        sensor.connect("127.0.0.1", mosquitto.port)
        sensor.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sensor.loop_start()
        run = commands.start("run", "plan.toml", "--journal", "test.db", "--serve", "--port", "0")
        while len(journalled("test.db", events.OnStress)) < CELLS:
            for unit in bench.plan.units:
                sensor.publish(f"real/{unit}", "0")
            time.sleep(2)
        url = re.search(r"http://[^#]+", run.err)[0]
        viewers = commands.start("-c", VIEWERS, url, program=(sys.executable,))
        times = {False: [], True: []}
        for number, cell in enumerate(bench.plan.cells):
            watched = number // BLOCK % 2 == 0
            viewers.send_signal(signal.SIGCONT if watched else signal.SIGSTOP)
            vented = listen_for_vent(bench.devices[f"r{number}"])
            sensor.publish(f"real/{cell.units[0]}", "99", qos=1)
            time.sleep(random.uniform(0.2, 0.4) + 2 * (number % BLOCK == 0))
            began = time.perf_counter()
            sensor.publish(f"real/{cell.units[1]}", "99", qos=1)
            assert vented.wait(10)
            times[watched].append(1000 * (vented.at - began))
        wait_for(lambda: run.poll() is not None)
        sensor.loop_stop()
    alone, watched = (statistics.median(times[key]) for key in (False, True))
    p99 = np.quantile(times[False] + times[True], 0.99)
    print(f"stop latency: median {alone:.1f} ms, p99 {p99:.1f} ms, {p99 / TARGET_MS:.2f} of the target")
    print(f"stop latency with 20 viewers: median {watched:.1f} ms, {watched / alone:.2f} times that with none")


if __name__ == "__main__":
    main()
