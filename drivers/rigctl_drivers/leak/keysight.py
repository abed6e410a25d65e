"""Keysight 34970A, 34972A and DAQ970A data loggers."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context, FailureSensor, InstrumentError, Observation
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.transports.visa_line import VisaLine
from rigctl_drivers.values import CHANNEL_KEYS, NUMBER, Scaling, as_value, channels

_IDENTITY = re.compile(r"[ -~]+, *(3497[02]A|DAQ97[03]A) *,[ -~]*")


class KeysightDaq(OnLine, FailureSensor):
    """Keysight 34970A, 34972A and DAQ970A loggers, with a channel for each unit. An overload is unknown."""

    keys: ClassVar[Mapping[str, str]] = {
        **VisaLine.KEYS,
        **CHANNEL_KEYS,
        "measure": 'the function and range, as after CONF: (default "VOLT:DC 10")',
        **Scaling.KEYS,
    }
    tested_against = "our emulator, which the daqmon client also drives"

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._line = VisaLine(settings, context, "lf", timeout="5 s")
        self._channels, self._scaling = channels(settings, context.units, first=101), Scaling(settings)
        self._measure = settings.text("measure", "VOLT:DC 10")
        if not re.fullmatch(r"[A-Za-z:]+( [\w.,+-]+)?", self._measure, re.ASCII):
            raise settings.error("measure", 'expected a function and its range, such as "VOLT:DC 10" or "RES 1000"')

    async def connect(self) -> str:
        identity = await self._line.identify("*IDN?", _IDENTITY)
        listed = f"(@{','.join(map(str, sorted(self._channels.values())))})"
        configure = f"CONF:{self._measure}{',' if ' ' in self._measure else ' '}{listed}"
        # CONF turns the channel tags off, so they come last.
        for command in ("ABOR", "*CLS", configure, f"ROUT:SCAN {listed}", "FORM:READ:CHAN ON"):
            await self._line.tell(command, pause_s=0.5 * (command == "ABOR"))
        if int((error := await self._line.match("SYST:ERR?", r"([+-]?\d+),[ -~]*"))[1]):
            raise InstrumentError(f"{configure} was refused: {error[0]}")
        return identity

    async def read(self) -> Sequence[Observation]:
        reply = await self._line.match("READ?", rf"{NUMBER}, *\+?\d+(, *{NUMBER}, *\+?\d+)*")
        fields = reply[0].split(",")
        found = {int(channel): as_value(value) for value, channel in zip(fields[::2], fields[1::2], strict=True)}
        if found.keys() != set(self._channels.values()):  # someone has changed the scan at its panel
            raise await self._line.garbled("READ?", reply[0])
        return [Observation(unit, self._scaling.of(found[channel])) for unit, channel in self._channels.items()]
