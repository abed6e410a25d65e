"""The plan's faults, by the time since the test started."""

import math
from collections.abc import Sequence

from rigctl.plan.model import Fault

ON_THE_WIRE = ("drop", "late", "garble")


class Faults:
    def __init__(self, faults: Sequence[Fault], start_s: float) -> None:
        self._waiting = [f for f in faults if f.duration_s or f.kind not in ON_THE_WIRE or f.start_s >= start_s]
        self.active: list[Fault] = []
        self.next_change_s = start_s
        self.move_to(start_s)

    def move_to(self, time_s: float) -> None:
        if time_s >= self.next_change_s:
            started = [fault for fault in self._waiting if fault.start_s <= time_s]
            self._waiting = [fault for fault in self._waiting if fault.start_s > time_s]
            self.active = [fault for fault in self.active + started if _end_s(fault) > time_s]
            changes = [fault.start_s for fault in self._waiting] + [_end_s(fault) for fault in self.active]
            self.next_change_s = min(changes, default=math.inf)

    def on(self, instrument: str, *kinds: str) -> list[Fault]:
        return [f for f in self.active if f.kind in kinds and f.instrument in (None, instrument)]

    def cut_off(self, instrument: str) -> bool:
        return bool(self.on(instrument, "disconnect", "power_cut"))

    def spoil_reply(self, instrument: str) -> str | None:
        """What happens to the reply that the instrument is about to send."""
        for fault in self.on(instrument, *ON_THE_WIRE):
            if fault.duration_s is None:
                self.active.remove(fault)
            return fault.kind
        return None


def _end_s(fault: Fault) -> float:
    return fault.start_s + (fault.duration_s or math.inf)
