"""Checks what the events say of each unit against the readings of its own sensor."""

import math

from rigctl.base.ages import NEW, Age
from rigctl.base.stress_kinds import ANY_NUMBER, PRESSURE
from rigctl.domain import events
from rigctl.domain.cell import CellState
from rigctl.domain.state import State
from rigctl.instruments import OVERLOAD
from rigctl.journal.audit.mismatch import SLACK_S, Mismatch, require
from rigctl.journal.audit.period import Period
from rigctl.journal.audit.timeline import Timeline
from rigctl.plan.criteria import Criterion, PressureDecay

NEVER = -math.inf


class _Channel:
    """What one criterion's sensor has said about one position. Each time is the end of a row."""

    def __init__(self, state: State, position: str, criterion: Criterion, timeline: Timeline) -> None:
        self.position = position
        self.criterion = criterion
        self.column = state.plan.channels.column_of_sensor(position, criterion.mode)
        self.timeline = timeline.positions[position]
        self.stale_s = state.timing.stale_s(state.cell_of[position].cell, criterion)
        self.valid = state.plan.instruments[criterion.instrument].valid
        if isinstance(criterion.method, PressureDecay) or state.started.rules == events.FIRST_RULES:
            self.valid = ANY_NUMBER  # a decay test's channel has its findings, and the first rules had no `valid`
        lowest, highest = criterion.threshold.good_range
        self.lowest_good = max(lowest, self.valid.lowest)
        self.highest_good = min(highest, self.valid.highest)
        self.must_vary = state.plan.instruments[criterion.instrument].must_vary and criterion.method.is_continuous

        self.survived = NEW
        """The greatest age that a good reading under stress can have confirmed."""
        self.good_at = NEVER
        """Under stress."""
        self.failed_at = NEVER
        self.heard_at = NEVER
        self.failed_since: float | None = None
        """While every reading has failed, under stress."""
        self.only_value: events.Value | None = None
        """With `must_vary`, the value of the last row, if all its readings were the same."""
        self.suspected_at = NEVER


class SensorAudit:
    """The sensors of one cell. A row with several readings is given the benefit of each that it can have held."""

    def __init__(self, state: State, cell: CellState, timeline: Timeline) -> None:
        self._state = state
        self._cell = cell.cell
        self._timeline = timeline.cells[cell.name]
        self._channels: dict[tuple[str, str], _Channel] = {}
        for criterion in self._cell.criteria:
            for position in self._cell.units:
                self._channels[position, criterion.mode] = _Channel(state, position, criterion, timeline)
        self._pulses = None
        if self._cell.pulse_s:
            self._pulses = self._cell.stress(PRESSURE)
        self._was_at_peak = False
        self._resumed_at = NEVER
        self._listening_since = math.inf
        """The end of the first row of this run."""

    # Readings

    def take(self, period: Period, most_amount: float) -> None:
        """`most_amount` is the greatest age that the cell can have had by the end of the row."""
        if self._listening_since > period.end > self._resumed_at:
            self._listening_since = period.end
        confirms = None
        if self._is_detectable(period):
            confirms = self._age_confirmed(period.start, period.end, most_amount)

        lows = period.lows
        highs = period.highs
        end = period.end
        for channel in self._channels.values():
            low = lows[channel.column]
            high = highs[channel.column]
            if low is None or high is None:
                self._check_silence(channel, period)
                continue
            channel.heard_at = end
            # Nearly every row has good numbers alone. The short way for those keeps a wide journal quick.
            if type(low) is type(high) is float and channel.lowest_good <= low and high <= channel.highest_good:
                channel.failed_since = None
            elif not self._judge(channel, low, high, period):
                continue
            if channel.must_vary and self._is_stuck(channel, low, high, period):
                continue
            if confirms:
                channel.survived = confirms
                channel.good_at = end

    def allow_for_lost_row(self, start: float, end: float, most_amount: float) -> None:
        """Readings of any kind may have been made in this time, and never written."""
        confirms = self._age_confirmed(start, end, most_amount)
        for channel in self._channels.values():
            channel.failed_at = end
            channel.failed_since = None
            channel.only_value = None
            if confirms:
                channel.survived = confirms
                channel.good_at = end
        self._resumed_at = end
        self._listening_since = math.inf

    def _is_detectable(self, period: Period) -> bool:
        """Under pulses, a leak shows only while the newest reading of the pressure is at its peak."""
        if self._pulses is None:
            return True
        was_at_peak = self._was_at_peak
        extent = period.stresses.get(self._pulses.instrument)
        if extent:
            self._was_at_peak = extent.may_include(self._pulses, self._pulses.target.setpoint)
        return was_at_peak or self._was_at_peak

    def _age_confirmed(self, start: float, end: float, most_amount: float) -> Age | None:
        """The most that a good reading in this time can confirm. None if the cell was off stress throughout."""
        span = self._timeline.latest_span(end)
        if span is None or span.closed_at < start:
            return None
        return Age(span.on_stress_s(end), most_amount)

    def _judge(self, channel: _Channel, low: events.Value, high: events.Value, period: Period) -> bool:
        """Take a row that may have failed readings. Returns whether it can have had a good one too."""
        for value in (low, high):
            if not (isinstance(value, bool) or value == OVERLOAD or channel.valid.holds(value)):
                raise Mismatch(f"unit {channel.position} has a reading of {value}, which is not valid")
        threshold = channel.criterion.threshold
        failed = [threshold.crossed(low), threshold.crossed(high)]
        is_mixed = isinstance(low, bool) != isinstance(high, bool)  # then anything can lie between the two
        may_be_good = is_mixed or not all(failed)
        if is_mixed or any(failed):
            channel.failed_at = period.end
        is_judged = not channel.timeline.not_judged.overlap(period.start, period.end)
        if is_judged and any(failed) and not channel.timeline.suspected.overlap(period.start, period.end):
            raise Mismatch(f"unit {channel.position} reads past the threshold, and no failure was suspected")
        if is_judged and not may_be_good and self._timeline.is_on_stress_throughout(period.start, period.end):
            self._check_lasting(channel, period)
        else:
            channel.failed_since = None
        return may_be_good

    def _check_lasting(self, channel: _Channel, period: Period) -> None:
        if channel.failed_since is None:
            channel.failed_since = period.end
        # A good message in a backlog starts the hold again, and is in no row.
        longest_s = 2 * channel.criterion.hold_s + channel.stale_s
        if period.start - channel.failed_since > longest_s:
            raise Mismatch(f"unit {channel.position} stays past the threshold, and has not failed")

    def _check_silence(self, channel: _Channel, period: Period) -> None:
        silent_s = period.start - max(channel.heard_at, self._listening_since)
        if silent_s <= channel.stale_s + self._state.timing.gap_s:
            return
        if not channel.timeline.not_expected.overlap(period.start, period.end):
            raise Mismatch(f"unit {channel.position} has no reading for {silent_s:.0f} s, and is not in doubt")

    def _is_stuck(self, channel: _Channel, low: events.Value, high: events.Value, period: Period) -> bool:
        before = channel.only_value
        channel.only_value = None
        if low == high and not channel.timeline.not_judged.overlap(period.start, period.end):
            channel.only_value = low
        return low == high == before

    # Claims

    def check_progress(self, progress: events.Progress) -> None:
        for channel in self._channels.values():
            self._require_survival(channel, progress.confirmed[self._cell.indices[channel.position]])

    def check_suspect(self, t: float, suspect: events.Suspect) -> None:
        """A failure's date says that its unit lived until then, or until the start of its interval."""
        channel = self._channels[suspect.position, suspect.mode]
        channel.suspected_at = t
        lived_s = suspect.unseen_from_s
        if lived_s is None:
            lived_s = suspect.first_failed.on_stress_s - channel.stale_s
        amount = 0.0
        if suspect.last_good:
            amount = suspect.last_good.amount
        self._require_survival(channel, Age(lived_s, amount))

    def check_cleared(self, cleared: events.Cleared) -> None:
        channels = [self._channels[cleared.position, criterion.mode] for criterion in self._cell.criteria]
        was_good = any(channel.good_at >= channel.suspected_at > NEVER for channel in channels)
        require(was_good, f"unit {cleared.position} has had no good reading under stress since it was suspected")

    def check_failure(self, failure: events.Failure) -> None:
        channel = self._channels[failure.position, failure.mode]
        is_borne_out = channel.failed_at >= channel.suspected_at or self._may_be_from_a_backlog(channel)
        require(is_borne_out, f"no reading of unit {failure.position} is past the threshold")

    def _require_survival(self, channel: _Channel, age: Age) -> None:
        survived = channel.survived
        if age.on_stress_s > survived.on_stress_s + SLACK_S or age.amount > survived.amount:
            raise Mismatch(
                f"unit {channel.position} is credited with more age than its good readings under stress show: "
                f"the last was at {survived.on_stress_s:.0f} s on stress"
            )

    def _may_be_from_a_backlog(self, channel: _Channel) -> bool:
        """Messages that waited at a broker are in no row. Only with no hold can one of them confirm a failure."""
        criterion = channel.criterion
        if criterion.hold_s > SLACK_S or not criterion.method.is_continuous:
            return False
        if self._state.started.mode != "sim":
            return True  # a connection that is lost and made again at once leaves no trace
        return any(fault.instrument == criterion.instrument for fault in self._state.plan.sim.faults)
