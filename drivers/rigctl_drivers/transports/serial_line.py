"""Serial ports through pyserial: by name, by URL, or by a USB adapter's serial number."""

import time
from collections.abc import Mapping
from typing import Any, ClassVar
from urllib.parse import urlsplit

import serial
from serial.tools import list_ports

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl_drivers.transports.addresses import device_resource, is_visa, tcp_resource
from rigctl_drivers.transports.line import Line
from rigctl_drivers.transports.port import ANY_BYTES, Port, send_at_once
from rigctl_drivers.transports.serial_settings import SERIAL_KEYS, USUAL_SERIAL, SerialSettings

LONGEST_REPLY_BYTES = 4096

QUIET_S = 0.1
"""When a line has been silent this long, no reply is on its way."""

_USB_PREFIX = "usb:"
_LINE_ENDS = (b"\r", b"\n")


class SerialLine(Line):
    """A line on a serial port, or on a network connection that pyserial treats as one."""

    KEYS: ClassVar[Mapping[str, str]] = {
        "address": "COM3, /dev/ttyUSB0, usb:SERIALNUMBER, socket://host:port or rfc2217://host:port",
        **Line.KEYS,
        **SERIAL_KEYS,
    }

    def __init__(
        self,
        settings: Settings,
        context: Context,
        terminator: str,
        usual: SerialSettings = USUAL_SERIAL,
        *,
        station: str = "",
        timeout: str = "2 s",
    ) -> None:
        """Except for `station`, the arguments are the instrument's defaults, which `settings` may change."""
        super().__init__(settings, context, terminator, station, timeout)
        self._serial = usual.changed_by(settings)
        if is_visa(self.address):
            raise settings.error(
                "address", "this driver takes a serial port, such as COM3, /dev/ttyUSB0 or socket://host:port"
            )

    @property
    def resource(self) -> str:
        try:
            if "://" not in self.address:
                return device_resource(self._find_device())
            url = urlsplit(self.address)
            if url.hostname and url.port:
                return tcp_resource(url.hostname, url.port)
        except (InstrumentError, ValueError):
            pass  # Opening the port will report what is wrong with the address.
        return self.address

    @property
    def _port_settings(self) -> object:
        return self._serial

    def _find_device(self) -> str:
        """The name that pyserial opens.

        A USB adapter is looked up each time, because it may get another name when it is plugged in again.
        """
        if self.address.startswith(_USB_PREFIX):
            return _find_usb_adapter(self.address.removeprefix(_USB_PREFIX))
        return self.address

    def _open_port(self) -> Port:
        write_timeout_s: float | None = self.timeout_s
        if self.address.startswith("rfc2217:"):
            write_timeout_s = None  # pyserial refuses a write timeout on this kind of port.
        port = serial.serial_for_url(
            self._find_device(),
            baudrate=self._serial.baud,
            bytesize=self._serial.data_bits,
            parity=self._serial.parity,
            stopbits=self._serial.stop_bits,
            rtscts=self._serial.rtscts,
            xonxoff=self._serial.xonxoff,
            timeout=QUIET_S,
            write_timeout=write_timeout_s,
            exclusive=True,
        )
        return _SerialPort(port, self.timeout_s)


def _find_usb_adapter(serial_number: str) -> str:
    """The name of the port whose USB adapter has this serial number."""
    adapters = [port for port in list_ports.comports() if port.serial_number]
    devices = [adapter.device for adapter in adapters if adapter.serial_number == serial_number]
    if len(devices) > 1:
        raise InstrumentError(f"{' and '.join(devices)} share this serial number; name the port itself")
    if not devices:
        present = ", ".join(f"{_USB_PREFIX}{adapter.serial_number} ({adapter.device})" for adapter in adapters)
        raise InstrumentError(f"no USB adapter has this serial number; those present: {present or 'none'}")
    return str(devices[0])


class _SerialPort(Port):
    """A pyserial port. Each of its reads gives up after `QUIET_S`, so this class keeps the whole timeout."""

    def __init__(self, port: Any, timeout_s: float) -> None:
        self._port = port
        self._timeout_s = timeout_s
        self._unfinished_reply = b""
        """What arrived before a read gave up. An error quotes it."""
        send_at_once(getattr(port, "_socket", None))

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read_until(self, end: bytes) -> bytes | None:
        if end == ANY_BYTES:
            return self._read_any_bytes()
        deadline = time.monotonic() + self._timeout_s
        received = b""
        while not received.endswith(end):
            if time.monotonic() > deadline or len(received) > LONGEST_REPLY_BYTES:
                self._unfinished_reply = received
                return None
            more = self._port.read_until(end, LONGEST_REPLY_BYTES)
            if not more and received.endswith(_LINE_ENDS):
                break  # The instrument ends its lines otherwise than expected, and has gone quiet.
            received += more
        return received

    def _read_any_bytes(self) -> bytes | None:
        """Wait for one byte, and take the bytes that are waiting behind it too."""
        deadline = time.monotonic() + self._timeout_s
        received = b""
        while not received:
            if time.monotonic() > deadline:
                return None
            received = self._port.read(1)
        return received + self.take_waiting()

    def take_waiting(self) -> bytes:
        waiting = self._unfinished_reply
        self._unfinished_reply = b""
        while self._port.in_waiting and len(waiting) < LONGEST_REPLY_BYTES:
            waiting += self._port.read(self._port.in_waiting)
        return waiting

    def discard_input(self) -> bytes:
        deadline = time.monotonic() + self._timeout_s
        discarded = self._unfinished_reply
        self._unfinished_reply = b""
        while True:
            received = self._port.read(LONGEST_REPLY_BYTES)
            if not received or time.monotonic() >= deadline:
                return discarded
            discarded = (discarded + received)[:LONGEST_REPLY_BYTES]

    def close(self) -> None:
        self._port.close()
