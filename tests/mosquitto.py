"""A real Mosquitto on 127.0.0.1, with its own command-line client as the sensor."""

import os
import shutil
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

from tests.support import free_port, wait_for


def tool(name):
    found = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return found or pytest.skip(f"{name} is not installed (Debian: mosquitto and mosquitto-clients)")


class Mosquitto:
    def __init__(self):
        self._program, self._publisher = tool("mosquitto"), tool("mosquitto_pub")
        self.folder = Path(tempfile.mkdtemp())
        self.folder.chmod(0o777)  # started by root, Mosquitto becomes another user
        self.port = free_port()
        self.address = f"mqtt://127.0.0.1:{self.port}"
        self.client_options = []
        self._process = None
        self._done, self._threads = threading.Event(), []

    def start(self, *lines):
        lines = [f"listener {self.port} 127.0.0.1", *(lines or ["allow_anonymous true"])]
        lines += ["persistence true", f"persistence_location {self.folder}/"]
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join(lines) + "\n")
        self._process = subprocess.Popen([self._program, "-c", config], stderr=subprocess.DEVNULL)
        wait_for(self._listening)
        return self

    def _listening(self):
        assert self._process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self, kill=False):
        if self._process:
            self._process.kill() if kill else self._process.terminate()
            self._process.wait()

    def publish(self, topic, *payloads, retain=False, check=True, qos=1):
        command = [self._publisher, "-h", "127.0.0.1", "-p", str(self.port), "-q", str(qos), "-t", topic]
        command += [*self.client_options, *(["-r"] if retain else [])]
        command += ["-m", payloads[0]] if len(payloads) == 1 else ["-l"]
        subprocess.run(command, input="\n".join(payloads), text=True, check=check, stderr=subprocess.DEVNULL)

    def keep_publishing(self, payloads):
        """Repeats what the dictionary of topics and payloads holds at the time, whether or not the broker is up."""

        def repeat():
            while not self._done.wait(0.1):
                for topic, payload in list(payloads.items()):
                    self.publish(topic, payload, check=False)

        self._threads.append(threading.Thread(target=repeat))
        self._threads[-1].start()
        return payloads

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._done.set()
        for thread in self._threads:
            thread.join()
        self.stop()
        shutil.rmtree(self.folder)
