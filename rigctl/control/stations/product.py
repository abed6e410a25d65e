"""The channel that a stress is `measured_by`: the product's own temperature."""

from rigctl.control.stations.limits import LimitGuard
from rigctl.domain.log import EventLog
from rigctl.plan.stress import Stress


class Product:
    """Its newest reading that is believed. The stress's limits guard it as they guard the instrument's own."""

    def __init__(self, log: EventLog, stress: Stress, channel: str) -> None:
        self.name = channel
        self.limits = LimitGuard(log, stress, channel)
        self.value: float | None = None
        self.read_at = log.now()
