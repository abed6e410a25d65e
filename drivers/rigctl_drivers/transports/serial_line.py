"""Serial ports through pyserial: by name, by URL, or by a USB adapter's serial number."""

import os
import re
import socket
import time
from collections.abc import Mapping
from typing import Any, ClassVar
from urllib.parse import urlsplit

import serial
from serial.tools import list_ports

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl_drivers.transports.line import QUIET_S, Line, tcp_resource
from rigctl_drivers.transports.session import Port

LONGEST_REPLY = 4096


class SerialLine(Line):
    KEYS: ClassVar[Mapping[str, str]] = {
        "address": "COM3, /dev/ttyUSB0, usb:SERIALNUMBER, socket://host:port or rfc2217://host:port",
        **Line.KEYS,
        "framing": 'such as "8N1" or "7E1"',
        "rtscts": "true for the hardware handshake",
    }

    def __init__(
        self,
        settings: Settings,
        context: Context,
        terminator: str,
        baud: int = 9600,
        *,
        station: str = "",
        framing: str = "8N1",
        rtscts: bool = False,
        timeout: str = "2 s",
    ) -> None:
        super().__init__(settings, context, terminator, station, timeout)
        self._baud, self._rtscts = settings.integer("baud", baud), settings.flag("rtscts", rtscts)
        self._framing = settings.text("framing", framing).upper()
        if not re.fullmatch("[78][NEO][12]", self._framing):
            raise settings.error("framing", 'expected data bits, parity and stop bits, such as "8N1" or "7E1"')
        if "::" in self.address and "://" not in self.address:
            raise settings.error(
                "address", "this driver takes a serial port, such as COM3, /dev/ttyUSB0 or socket://host:port"
            )

    @property
    def resource(self) -> str:
        try:
            if "://" not in self.address:
                return device_resource(self._device())
            url = urlsplit(self.address)
            return tcp_resource(url.hostname, url.port) if url.hostname and url.port else self.address
        except (InstrumentError, ValueError):
            return self.address  # opening it says what is wrong

    @property
    def _wiring(self) -> object:
        return self._baud, self._framing, self._rtscts

    def _device(self) -> str:
        """Looked up at every opening, since an adapter that is plugged in again may get another name."""
        if not self.address.startswith("usb:"):
            return self.address
        adapters = [port for port in list_ports.comports() if port.serial_number]
        found = [port.device for port in adapters if port.serial_number == self.address[4:]]
        if len(found) > 1:
            raise InstrumentError(f"{' and '.join(found)} share this serial number; name the port itself")
        if not found:
            present = ", ".join(f"usb:{port.serial_number} ({port.device})" for port in adapters) or "none"
            raise InstrumentError(f"no USB adapter has this serial number; those present: {present}")
        return str(found[0])

    def _open_port(self) -> Port:
        bits, parity, stop = list(self._framing)
        return _SerialPort(
            serial.serial_for_url(
                self._device(),
                baudrate=self._baud,
                bytesize=int(bits),
                parity=parity,
                stopbits=int(stop),
                rtscts=self._rtscts,
                timeout=QUIET_S,
                write_timeout=None if self.address.startswith("rfc2217:") else self.timeout_s,
                exclusive=True,
            ),
            self.timeout_s,
        )


def device_resource(device: str) -> str:
    """One name for a serial port, whichever link leads to it."""
    return f"serial:{os.path.realpath(device) if device.startswith(('/', '.')) else device.upper()}"


def send_at_once(connection: object) -> None:
    """Otherwise a command that follows another waits about 40 ms for TCP's delayed acknowledgement."""
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class _SerialPort(Port):
    def __init__(self, port: Any, timeout_s: float) -> None:
        self._port, self._timeout_s, self._unfinished = port, timeout_s, b""
        send_at_once(getattr(port, "_socket", None))

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read_until(self, end: bytes) -> bytes | None:
        deadline, line = time.monotonic() + self._timeout_s, b""
        while not (line and line.endswith(end)):
            if time.monotonic() > deadline or len(line) > LONGEST_REPLY:
                self._unfinished = line
                return None
            line += self._port.read_until(end, LONGEST_REPLY) if end else self._port.read(1)
        while not end and self._port.in_waiting and len(line) < LONGEST_REPLY:
            line += self._port.read(self._port.in_waiting)
        return line

    def discard_input(self) -> bytes:
        deadline, dropped, self._unfinished = time.monotonic() + self._timeout_s, self._unfinished, b""
        while (more := self._port.read(LONGEST_REPLY)) and time.monotonic() < deadline:
            dropped = (dropped + more)[:LONGEST_REPLY]
        return dropped

    def close(self) -> None:
        self._port.close()
