"""MQTT as devices and brokers really behave, with Mosquitto in each of its configurations."""

import asyncio

import pytest

from rigctl.base.settings import Settings
from rigctl.cli import main
from rigctl.domain import events
from rigctl.instruments import OFFLINE, FromOfflineSensor, InstrumentError, Observation, Remembered, Target
from rigctl.journal.verify import verify
from rigctl.monitor import publisher
from rigctl.mqtt import Broker
from rigctl.views.status import read_status
from rigctl_drivers.leak import presence
from tests.drivers.holding import notes
from tests.drivers.rigs import MQTT_OVEN
from tests.drivers.test_mqtt import sensors, take
from tests.drivers.test_third_party_servers import connected
from tests.mosquitto import Mosquitto, tool
from tests.processes import JOURNAL, on_stress
from tests.support import emulators, failures, journalled, strict_json, use_sensors, wait_for

ANYONE = "allow_anonymous true"
LIMITS = ["allow_zero_length_clientid false", "max_qos 0", "retain_available false"]


def with_access_list(broker, *rules):
    path = broker.folder / "acl"
    path.write_text("\n".join(rules) + "\n")
    return broker.start(ANYONE, f"acl_file {path}")


def unwatched():
    return read_status(JOURNAL)["cells"][0]["unwatched"]


def test_a_retained_leak_that_was_sent_at_qos_0_during_a_break_puts_its_unit_in_doubt(mosquitto, commands):
    with emulators({"cells.0.units": 3}) as bench, commands:
        use_sensors(bench, mosquitto, stale="1 h", only_changes=False)
        sound = mosquitto.keep_publishing({f"real/{unit}": "OFF" for unit in "123"})
        run = on_stress(commands)
        del sound["real/2"]
        run.terminate()
        run.ends(4)
        mosquitto.publish("real/2", "ON", retain=True, qos=0)
        mosquitto.publish("real/3", "OFF", retain=True, qos=0)
        commands.start("resume", JOURNAL)
        wait_for(lambda: unwatched() == ["2"])
        assert (read_status(JOURNAL)["cells"][0]["failures"], journalled(JOURNAL, events.Suspect)) == ([], [])
        sound["real/2"] = "ON"
        assert wait_for(lambda: failures(read_status(JOURNAL)))[0][0] == "2"


@pytest.mark.parametrize(
    ("payload", "settings", "is_in_doubt"),
    [
        ("OFF", {}, True),
        ("12", {}, False),
        ("12", {"only_changes": True}, True),
        ("OFF", {"only_changes": False}, False),
    ],
)
async def test_a_break_puts_a_sensor_that_reports_only_changes_in_doubt(
    mosquitto, monkeypatch, payload, settings, is_in_doubt
):
    monkeypatch.setattr(presence, "REPORT_WITHIN_S", 0.5)
    async with sensors(mosquitto.address, ("1", "2"), run_id="r", **settings) as driver:
        for unit in "12":
            mosquitto.publish(f"leak/{unit}", payload, qos=0)
        await take(driver, 2)
        assert "QoS 0" in notes(driver, "warning")
        await driver.connect()
        while driver._backlog_until:
            await driver.read()
        mosquitto.publish("leak/1", payload)
        asyncio.get_running_loop().call_later(1, mosquitto.publish, "leak/1", "7")
        seen = []
        while Observation("1", 7) not in seen:
            seen += await driver.read()
    assert [each.unit for each in seen if each.value == OFFLINE] == ["2"] * is_in_doubt


def test_after_a_late_last_will_a_leak_still_fails_its_unit(mosquitto, commands):
    with emulators({"cells.0.units": 2, "stop.failures": 1, "cells.0.failure.hold": "0.5 s"}) as bench, commands:
        use_sensors(bench, mosquitto, availability="lwt/{unit}")
        readings = mosquitto.keep_publishing({"real/1": "1", "real/2": "1"})
        run = on_stress(commands)
        mosquitto.publish("lwt/2", "Offline", retain=True)
        wait_for(lambda: unwatched() == ["2"])
        readings["real/2"] = "99"
        run.ends(0)
    assert [unit for unit, *_ in failures(run.json)] == ["2"]
    assert "late last will" in run.err
    verify(JOURNAL)


async def test_a_device_that_goes_on_publishing_is_believed_again_but_a_bridge_s_memory_is_not(mosquitto, monkeypatch):
    async with sensors(mosquitto.address, preset="zigbee2mqtt", field="a") as driver:
        mosquitto.publish("zigbee2mqtt/bridge/state", "offline")
        mosquitto.publish("leak/1", '{"a": 1}')
        assert type((await take(driver, 2))[1]) is FromOfflineSensor
        monkeypatch.setattr(presence, "BELIEVED_AFTER_S", 0)
        mosquitto.publish("leak/1", '{"a": 1}')
        assert await take(driver, 1) == [Observation("1", 1, True)]
        mosquitto.publish("zigbee2mqtt/1/availability", "offline")
        mosquitto.publish("leak/1", '{"a": 1}')
        assert type((await take(driver, 2))[1]) is Remembered


@pytest.mark.parametrize(
    ("payload", "settings", "advice", "remedy", "value"),
    [
        ("12,5", {}, 'decimal = ","', {"decimal": ","}, 12.5),
        ("12.5 dB", {}, 'suffix = "dB"', {"suffix": "dB"}, 12.5),
        ("Dry", {}, 'words = { "Dry" = false }', {"words": {"dry": 0}}, 0),
        ("1.234", {"decimal": ","}, 'decimal = "."', {}, 1.234),
        ('{"s": {"db": "7,5"}}', {"field": "s.db"}, 'decimal = ","', {"field": "s.db", "decimal": ","}, 7.5),
        ('{"s": {"db": 7}}', {}, "set `field` to one of 's.db'", {"field": "s.db"}, 7),
        ("7", {"field": "db"}, "leave out `field`", {}, 7),
    ],
)
async def test_an_unreadable_payload_is_shown_and_the_remedy_reads_it(
    mosquitto, payload, settings, advice, remedy, value
):
    async with sensors(mosquitto.address, **settings) as wrong, sensors(mosquitto.address, **remedy) as right:
        mosquitto.publish("leak/1", payload)
        assert [(await take(driver, 1))[0].value for driver in (wrong, right)] == [None, value]
    assert all(words in notes(wrong, "unreadable") for words in (payload, advice))


@pytest.mark.parametrize("limit", LIMITS)
def test_a_whole_test_runs_and_is_published_through_a_limited_broker(limit, commands):
    changes = {"instruments.oven": MQTT_OVEN, "cells.0.sim.failure_times": ["1 s"], "stop.failures": 1}
    with Mosquitto() as broker, emulators(changes, broker=broker.start(ANYONE, limit).address), commands:
        listen = ["-h", "127.0.0.1", "-p", broker.port, "-i", "listener", "-t", "rigctl/+/+/status"]
        listener = commands.start(*listen, program=[tool("mosquitto_sub")])
        run = commands.start("run", "plan.toml", "--journal", JOURNAL, "--json", "--publish", broker.address).ends(0)
        wait_for(lambda: '"finished"' in listener.out)
    assert (run.json["safe"], len(failures(run.json))) == (True, 1)
    assert ("does not retain" in run.err, "takes no QoS 1" in run.err) == ("retain" in limit, "qos" in limit)


def test_check_names_an_access_list_as_a_cause_of_silence(capsys):
    with Mosquitto() as broker, emulators() as bench:
        use_sensors(bench, with_access_list(broker, "topic write #"), stale="5 s")
        broker.keep_publishing({"real/1": "1"})
        assert main(["check", "plan.toml", "--json"]) == 2
    assert "access list" in strict_json(capsys.readouterr().out)["instruments"]["leak"]["problem"]


async def test_a_command_that_an_access_list_drops_is_named():
    with Mosquitto() as broker:
        with_access_list(broker, "topic oven/state", "topic read oven/#")
        broker.keep_publishing({"oven/state": '{"now": 23, "target": 0, "on": true}'})
        settings = {key: value for key, value in MQTT_OVEN.items() if key != "driver"}
        settings |= {"address": broker.address, "timeout": "1 s"}
        async with connected("mqtt", "temperature", **settings) as oven:
            with pytest.raises(InstrumentError, match=r"not passed on our message to oven/power.*access list"):
                await oven.make_safe()
            with pytest.raises(InstrumentError, match="access list"):
                await oven.apply(Target(85, 2, 100))


def test_a_status_that_an_access_list_drops_is_named(simulate, monkeypatch):
    monkeypatch.setattr(publisher, "BEAT_S", 0.2)
    troubles = []
    with Mosquitto() as broker:
        with_access_list(broker, "topic read #")
        sender = publisher.Publisher(
            Broker(Settings({"address": broker.address}, "")), simulate().journal, troubles.append
        )
        wait_for(lambda: troubles)
        sender.close(None)
    assert "access list" in troubles[0]
