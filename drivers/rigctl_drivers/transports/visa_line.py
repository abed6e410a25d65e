"""VISA resources through pyvisa. They are opened by address: a search for them can broadcast."""

import threading
from collections.abc import Mapping
from typing import ClassVar

import pyvisa
from pyvisa import constants, rname
from pyvisa.resources import MessageBasedResource, SerialInstrument

from rigctl.base.settings import Settings
from rigctl.instruments import Context
from rigctl_drivers.transports.line import Line, tcp_resource
from rigctl_drivers.transports.serial_line import device_resource, send_at_once
from rigctl_drivers.transports.session import Port

_MANAGER_LOCK = threading.Lock()


class VisaLine(Line):
    KEYS: ClassVar[Mapping[str, str]] = {
        "address": "a VISA resource, such as TCPIP0::host::5025::SOCKET or ASRL/dev/ttyUSB0::INSTR",
        **Line.KEYS,
        "visa_library": '"@py", or "@ivi" for a vendor\'s',
    }

    def __init__(
        self, settings: Settings, context: Context, terminator: str, baud: int = 9600, timeout: str = "2 s"
    ) -> None:
        super().__init__(settings, context, terminator, "", timeout)
        self._baud = settings.integer("baud", baud)
        self._library = settings.text("visa_library", "@py")
        try:
            self._name = rname.parse_resource_name(self.address)
        except (ValueError, IndexError):
            raise settings.error(
                "address",
                "expected a VISA resource, such as TCPIP0::host::5025::SOCKET or ASRL/dev/ttyUSB0::INSTR",
            ) from None

    @property
    def resource(self) -> str:
        if isinstance(self._name, rname.TCPIPSocket):
            return tcp_resource(self._name.host_address, self._name.port)
        if isinstance(self._name, rname.ASRLInstr):
            board = self._name.board
            return device_resource(f"COM{board}" if board.isdigit() else board)
        return f"visa:{self._name}".upper()

    @property
    def _wiring(self) -> object:
        return self._baud, self._library, self.terminator

    def _open_port(self) -> Port:
        with _MANAGER_LOCK:  # one manager serves the process, so it is never closed
            manager = pyvisa.ResourceManager(self._library)
        resource = manager.open_resource(self.address, open_timeout=round(self.timeout_s * 1000))
        try:
            if not isinstance(resource, MessageBasedResource):
                raise ValueError("this kind of resource does not carry text")
            resource.timeout = self.timeout_s * 1000
            resource.read_termination = self.terminator[-1]
            if isinstance(resource, SerialInstrument):
                resource.baud_rate = self._baud
            elif isinstance(self._name, rname.TCPIPSocket):
                # VISA sends at once by default. pyvisa-py does not, and its attribute for that cannot be set.
                session = getattr(resource.visalib, "sessions", {}).get(resource.session)
                send_at_once(getattr(session, "interface", None))
        except Exception:
            resource.close()
            raise
        return _VisaPort(resource)


class _VisaPort(Port):
    def __init__(self, resource: MessageBasedResource) -> None:
        self._resource = resource

    def write(self, data: bytes) -> None:
        self._resource.write_raw(data)

    def read_until(self, end: bytes) -> bytes | None:
        try:
            return self._resource.read_raw()
        except pyvisa.VisaIOError as error:
            if error.error_code == constants.StatusCode.error_timeout:
                return None
            raise

    def discard_input(self) -> bytes:
        if isinstance(self._resource, SerialInstrument):  # a new network connection starts empty
            self._resource.flush(constants.BufferOperation.discard_read_buffer)
        return b""

    def close(self) -> None:
        self._resource.close()
