"""The server, as a real process, from other programs."""

import json
import os
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from rigctl.cli import main
from rigctl.domain import events
from rigctl.domain.actions import ACTIONS
from tests.plans import SPRT, make_plan
from tests.support import NASTY, REAL_TIME, journalled, strict_json, wait_for, write_plan

NOTE = {"action": "note", "who": "a script", "why": "hello"}


@pytest.fixture
def serve(commands):
    def start(*arguments, **options):
        process = commands.start("serve", *arguments, "--port", "0", "--json", **options)
        wait_for(lambda: process.out.endswith("}\n") or process.poll() is not None)
        port = urlsplit(process.json["url"]).port

        def ask(path, body=None, **headers):
            connection = HTTPConnection("127.0.0.1", port)
            headers |= {"Content-Type": "application/json"}
            connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
            reply = connection.getresponse()
            found = reply.status, reply.read().decode()
            connection.close()
            return found

        ask.process, ask.bearer = process, f"Bearer {process.json['token']}"
        return ask

    return start


def test_status_metrics_and_the_description(serve, simulate):
    result = simulate({"name": NASTY, "cells.0.name": NASTY, "stop.sprt": SPRT})
    ask = serve(result.journal)
    assert strict_json(ask("/api/status")[1]) == result.status
    samples = {
        s.name: s for family in text_string_to_metric_families(ask("/metrics")[1]) for s in family.samples if s.value
    }
    assert (samples["rigctl_failures"].value, samples["rigctl_failures"].labels["cell"]) == (3, NASTY)
    assert samples["rigctl_log_ratio"].value == result.status["sprt"]["log_ratio"]
    assert (samples["rigctl_verdict"].labels["verdict"], samples["rigctl_up"].labels["test"]) == (result.verdict, NASTY)
    described = strict_json(ask("/openapi.json")[1])
    assert set(described["paths"]) == {"/api/status", "/api/actions", "/metrics"}
    assert set(described["components"]["schemas"]["Action"]["properties"]["action"]["enum"]) == set(ACTIONS) - {"amend"}
    listening = [c.laddr.ip for c in psutil.Process(ask.process.pid).net_connections() if c.status == "LISTEN"]
    assert listening == ["127.0.0.1"]


def test_an_action_needs_the_token_and_our_own_origin_and_name(serve, simulate):
    journal = simulate().journal
    ask = serve(journal, "--allow-host", "bench.example")
    assert [ask("/api/actions", NOTE, **headers)[0] for headers in ({}, {"Authorization": "Bearer é"})] == [401, 401]
    for foreign in ({"Origin": "http://other.example"}, {"Origin": "null"}, {"Host": "other.example"}):
        assert (
            ask("/api/actions", NOTE, Authorization=ask.bearer, **foreign)[0] == ask("/api/status", **foreign)[0] == 403
        )
    for wrong, code in (
        ({"action": "pause"}, 409),
        ({"action": "melt"}, 422),
        ({"why": "x" * 30_000}, 413),
        ({"why": "\ud800"}, 409),
    ):
        assert ask("/api/actions", NOTE | wrong, Authorization=ask.bearer)[0] == code
    assert journalled(journal, events.Action) == []
    assert (
        ask("/api/actions", NOTE, Authorization=ask.bearer, Host="bench.example", Origin="http://bench.example")[0]
        == 200
    )
    assert [event for _, event in journalled(journal, events.Action)] == [events.Noted("a script", "hello")]


def test_no_body_is_a_server_error(serve, simulate):
    journal = simulate().journal
    ask = serve(journal)
    deep = json.loads("[" * 600 + "]" * 600)
    values = [float("nan"), float("inf"), "\ud800", ["\ud800"], {"\ud800": float("nan")}, 10**400, deep]
    credit = NOTE | {"action": "credit", "gap": 1, "duration": "1 h"}
    fields = [*credit, "test", "unit", "name", "alarm", "inspected", "\ud800"]
    for body in [*values, *(credit | {field: value} for field in fields for value in values)]:
        code, reply = ask("/api/actions", body, Authorization=ask.bearer)
        assert 400 <= code < 500, ascii(body)[:200]
        assert strict_json(reply)["detail"]
    for path in ("/page/view?test=%ed%a0%80", "/page/charts?test=%00", "/static/%00", "/static/" + "x" * 5000):
        assert ask(path)[0] < 500
    assert journalled(journal, events.Action) == []


def test_a_unit_is_withdrawn_as_inspected_by_the_api_and_by_the_command(serve, commands):
    write_plan(make_plan(REAL_TIME))
    commands.start("run", "plan.toml", "--emulate", "--journal", "test.db")
    wait_for(lambda: journalled("test.db", events.OnStress))
    ask = serve("test.db")
    withdraw = NOTE | {"action": "withdraw", "unit": "1", "inspected": True}
    assert ask("/api/actions", withdraw, Authorization=ask.bearer)[0] == 200
    assert main(["withdraw", "test.db", "2", "--why", "dry", "--inspected"]) == 0
    assert main(["withdraw", "test.db", "3", "--why", "needed elsewhere"]) == 0
    assert [event.inspected for _, event in journalled("test.db", events.Withdrawn)] == [True, True, False]


def test_several_journals_are_a_list_and_one_that_is_lost_is_down(serve, simulate):
    first, second = simulate({"name": "first"}).journal, simulate({"name": "second"}).journal
    ask = serve(first, second, env=os.environ | {"RIGCTL_TOKEN": "a-token-of-our-own"})
    assert [status["name"] for status in strict_json(ask("/api/status")[1])] == ["first", "second"]
    assert "a-token" not in ask.process.out
    codes = [
        ask("/api/actions", NOTE | test, Authorization="Bearer a-token-of-our-own")[0] for test in ({}, {"test": "2"})
    ]
    assert (codes, len(journalled(second, events.Noted))) == ([404, 200], 1)
    first.unlink()
    wait_for(lambda: f'rigctl_up{{id="{first}"}} 0.0' in ask("/metrics")[1])


def test_mistakes(commands, serve, simulate):
    journal = simulate().journal
    taken = urlsplit(serve(journal).process.json["url"]).port
    assert "cannot listen" in commands.start("serve", journal, "--port", taken).ends(2).err
    assert "no such file" in commands.start("serve", "missing.db").ends(2).err
    refused = commands.start("run", "plan.toml", "--emulate", "--port", taken, "--journal", "new.db").ends(2)
    assert "the test does not start" in refused.err
    assert not os.path.lexists("new.db")
