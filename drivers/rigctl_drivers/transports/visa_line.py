"""VISA resources through pyvisa.

A resource is always opened by its address, because a search for resources can broadcast on the network.
"""

import threading
import time
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import pyvisa
from pyvisa import constants, rname
from pyvisa.resources import MessageBasedResource, Resource, SerialInstrument

from rigctl.base.errors import reason
from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl_drivers.transports.addresses import device_resource, tcp_resource
from rigctl_drivers.transports.line import Line
from rigctl_drivers.transports.port import Port, send_at_once
from rigctl_drivers.transports.serial_settings import SERIAL_KEYS, USUAL_SERIAL, SerialSettings

_MANAGER_LOCK = threading.Lock()
_ADDRESS_EXAMPLE = "a VISA resource, such as TCPIP0::host::5025::SOCKET or ASRL/dev/ttyUSB0::INSTR"

_PURE_PYTHON = "@py"
_BACK_ENDS = {
    "USB": "VISA over USB needs a back end: install rigctl with its extra `usb`",
    "GPIB": "VISA over GPIB needs a back end: install rigctl with its extra `gpib`, and the GPIB adapter's own driver",
}
"""What pyvisa-py needs besides itself, for each kind of interface."""
_PARITIES = {"N": constants.Parity.none, "E": constants.Parity.even, "O": constants.Parity.odd}
_STOP_BITS = {1: constants.StopBits.one, 2: constants.StopBits.two}


class _VisaSettings(NamedTuple):
    """What is fixed when a VISA resource is opened."""

    serial: SerialSettings
    library: str
    terminator: str


class VisaLine(Line):
    """A line on a VISA resource."""

    KEYS: ClassVar[Mapping[str, str]] = {
        "address": _ADDRESS_EXAMPLE,
        **Line.KEYS,
        **SERIAL_KEYS,
        "visa_library": '"@py", or "@ivi" for a vendor\'s',
    }

    def __init__(
        self,
        settings: Settings,
        context: Context,
        terminator: str,
        usual: SerialSettings = USUAL_SERIAL,
        timeout: str = "2 s",
    ) -> None:
        """`terminator`, `usual` and `timeout` are the instrument's defaults, which `settings` may change."""
        super().__init__(settings, context, terminator, station="", timeout=timeout)
        self._visa = _VisaSettings(
            serial=usual.changed_by(settings),
            library=settings.text("visa_library", _PURE_PYTHON),
            terminator=self.terminator,
        )
        try:
            self._parsed_address = rname.parse_resource_name(self.address)
        except (ValueError, IndexError):
            raise settings.error("address", f"expected {_ADDRESS_EXAMPLE}") from None

    @property
    def resource(self) -> str:
        address = self._parsed_address
        if isinstance(address, rname.TCPIPSocket):
            return tcp_resource(address.host_address, address.port)
        if isinstance(address, rname.ASRLInstr):
            if address.board.isdigit():
                return device_resource(f"COM{address.board}")
            return device_resource(address.board)
        return f"visa:{address}".upper()

    @property
    def _port_settings(self) -> object:
        return self._visa

    def _open_port(self) -> Port:
        resource = self._open_resource()
        try:
            if not isinstance(resource, MessageBasedResource):
                raise ValueError("this kind of resource does not carry text")
            self._configure(resource)
        except Exception:
            resource.close()
            raise
        is_stream = isinstance(self._parsed_address, rname.TCPIPSocket | rname.ASRLInstr)
        return _VisaPort(resource, is_stream)

    def _open_resource(self) -> Resource:
        library = self._visa.library
        try:
            with _MANAGER_LOCK:  # One manager serves the whole process, so it is never closed.
                manager = pyvisa.ResourceManager(library)
        except (OSError, ValueError):
            advice = "install a vendor's VISA, or leave out `visa_library` to use pyvisa-py"
            raise InstrumentError(f"the VISA library {library!r} cannot be loaded; {advice}") from None
        try:
            return manager.open_resource(self.address, open_timeout=round(self._timeout_ms))
        except ValueError as error:
            advice = _BACK_ENDS.get(self._parsed_address.interface_type, "")
            if advice and library == _PURE_PYTHON and "install" in reason(error).lower():
                raise InstrumentError(f'{advice}. With a vendor\'s VISA, set visa_library = "@ivi" instead') from None
            raise

    @property
    def _timeout_ms(self) -> float:
        return self.timeout_s * 1000

    def _configure(self, resource: MessageBasedResource) -> None:
        resource.timeout = self._timeout_ms
        resource.read_termination = self.terminator[-1]
        if isinstance(resource, SerialInstrument):
            _configure_serial(resource, self._visa.serial)
        elif isinstance(self._parsed_address, rname.TCPIPSocket):
            # VISA sends at once by default, but pyvisa-py does not. Its attribute for that cannot be set,
            # so the option is set on its socket.
            sessions = getattr(resource.visalib, "sessions", {})
            session = sessions.get(resource.session)
            send_at_once(getattr(session, "interface", None))


def _configure_serial(resource: SerialInstrument, serial: SerialSettings) -> None:
    resource.baud_rate = serial.baud
    if serial.framing != USUAL_SERIAL.framing:
        resource.data_bits = serial.data_bits
        resource.parity = _PARITIES[serial.parity]
        resource.stop_bits = _STOP_BITS[serial.stop_bits]
    if serial.rtscts:
        resource.flow_control = constants.ControlFlow.rts_cts
    elif serial.xonxoff:
        resource.flow_control = constants.ControlFlow.xon_xoff


class _VisaPort(Port):
    """A pyvisa resource, which already knows its timeout and the last character of a reply."""

    def __init__(self, resource: MessageBasedResource, is_stream: bool) -> None:
        self._resource = resource
        self._reads_single_bytes = is_stream
        """pyvisa drops an unfinished reply. So until one has ended as expected, its bytes are read one at a time."""
        self._unfinished_reply = b""

    def write(self, data: bytes) -> None:
        self._resource.write_raw(data)

    def read_until(self, end: bytes) -> bytes | None:
        try:
            if self._reads_single_bytes:
                return self._read_single_bytes(end)
            return self._resource.read_raw()
        except pyvisa.VisaIOError as error:
            if error.error_code == constants.StatusCode.error_timeout:
                return None
            raise

    def _read_single_bytes(self, end: bytes) -> bytes | None:
        deadline = time.monotonic() + self._resource.timeout / 1000
        while not self._unfinished_reply.endswith(end):
            if time.monotonic() > deadline:
                return None
            self._unfinished_reply += self._resource.read_bytes(1)
        self._reads_single_bytes = False
        return self.take_waiting()

    def take_waiting(self) -> bytes:
        waiting = self._unfinished_reply
        self._unfinished_reply = b""
        return waiting

    def discard_input(self) -> bytes:
        # Only a serial port can hold old input. A new network connection starts empty.
        if isinstance(self._resource, SerialInstrument):
            self._resource.flush(constants.BufferOperation.discard_read_buffer)
        return b""

    def close(self) -> None:
        self._resource.close()
