"""VISA resources through pyvisa. They are opened by address: a search for them can broadcast."""

import socket
import threading

import pyvisa
from pyvisa import constants, rname
from pyvisa.resources import MessageBasedResource, SerialInstrument

from rigctl.base.settings import Settings
from rigctl_drivers.transports.line import Line, Port, tcp_resource
from rigctl_drivers.transports.serial_line import device_resource

_MANAGER_LOCK = threading.Lock()


class VisaLine(Line):
    KEYS = (*Line.KEYS, "baud", "visa_library")

    def __init__(self, settings: Settings, terminator: str, baud: int) -> None:
        super().__init__(settings, terminator)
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
                _send_at_once(resource)
        except Exception:
            resource.close()
            raise
        return _VisaPort(resource)


def _send_at_once(resource: MessageBasedResource) -> None:
    """Otherwise a command that follows another waits about 40 ms for TCP's delayed acknowledgement.

    VISA turns that wait off by default. pyvisa-py does not, and its attribute for it cannot be set.
    """
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if isinstance(connection := getattr(session, "interface", None), socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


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

    def discard_input(self) -> None:
        if isinstance(self._resource, SerialInstrument):  # a new network connection starts empty
            self._resource.flush(constants.BufferOperation.discard_read_buffer)

    def close(self) -> None:
        self._resource.close()
