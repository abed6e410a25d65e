"""The stresses of a whole test, in buckets."""

from pytest import approx

from rigctl.journal.reader import Reader
from rigctl.views import traces
from tests.support import fault


def test_a_trace_keeps_a_spike_and_is_the_same_however_it_is_read(simulate, monkeypatch):
    spike = [fault("overshoot", "regulator", "30 h", "2 min", by="1 bar")]
    journal = simulate({"stop": {"max_time": "50 h"}, "sim.faults": spike}).journal
    with Reader(journal) as reader:
        columns = traces.traced_columns(reader.state().plan)
        whole, slow = traces.Traces(columns).read(reader), traces.Traces(columns)
        assert (len(slow.read(reader, budget_s=0)), slow.complete) == (approx(len(whole), abs=1), False)
        monkeypatch.setattr(traces, "ROWS_A_QUERY", 100)
        pieced = slow.read(reader)
    assert len(whole) <= traces.BUCKETS
    assert max(bucket.spreads[1].high for bucket in whole) == approx(1100, abs=3)
    assert [bucket.spreads[1][::2] for bucket in pieced] == [bucket.spreads[1][::2] for bucket in whole]
