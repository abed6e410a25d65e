"""What the emulators of scanning meters share: their inputs, and their error queue."""

import re

from rigctl_drivers.leak.scanning_meter import ScanningMeter
from rigctl_sim.emulators.sensors import NO_READING, OPEN_INPUT
from rigctl_sim.rig import Rig

UNDEFINED_HEADER = '-113,"Undefined header"'

_CHANNELS_IN_SLOT = 100
"""Channel 203 is the third channel of the second slot. No slot has a channel 0."""
_ERROR_QUEUE_LENGTH = 10


class MeterEmulator:
    """A data logger with each unit's sensor on one channel. A setting gets no reply."""

    QUIRKS: tuple[str, ...] = ("open_channels",)

    def __init__(self, rig: Rig, name: str, wiring: ScanningMeter) -> None:
        """The driver is only asked what the plan has wired to each channel."""
        self._rig = rig
        self._name = name
        self._inputs = wiring.inputs
        self.open_channels: list[int] = []
        """Those whose circuit has broken."""
        self.scan_list: list[int] = []
        self.functions: dict[int, str] = {}
        """What each channel measures, such as "VOLT" or "RES"."""
        self.errors: list[str] = []

    def _set_scan_list(self, argument: str) -> None:
        self.scan_list = listed_channels(argument)
        if any(channel % _CHANNELS_IN_SLOT == 0 for channel in self.scan_list):
            self._queue_error('-222,"Data out of range"')

    def _set_function(self, function: str, argument: str) -> None:
        for channel in listed_channels(argument):
            self.functions[channel] = function.partition(":")[0]

    def _queue_error(self, error: str) -> None:
        del self.errors[_ERROR_QUEUE_LENGTH - 1 :]  # In a full queue, the newest error replaces the last.
        self.errors.append(error)

    def _readings(self) -> dict[int, float]:
        """For each channel of the scan list. One that nothing is wired to is an open input."""
        signals = {signal.unit: signal.value for signal in self._rig.signals(self._name, spoilt=False)}
        readings = dict.fromkeys(self.scan_list, OPEN_INPUT)
        for each in self._inputs:
            if each.channel not in readings or each.channel in self.open_channels:
                continue
            value = signals.get(each.name)
            if value is None:
                readings[each.channel] = NO_READING
            else:
                readings[each.channel] = each.scale.scaling.raw(value)
        return readings


def listed_channels(argument: str) -> list[int]:
    """The channels of a list such as "(@101:103,110)", in rising order."""
    _, _, channel_list = argument.partition("(@")
    found: list[int] = []
    for first, last in re.findall(r"(\d+)(?::(\d+))?", channel_list):
        if last:
            found.extend(range(int(first), int(last) + 1))
        else:
            found.append(int(first))
    return sorted(found)
