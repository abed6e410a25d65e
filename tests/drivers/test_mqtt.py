"""The MQTT driver against Mosquitto, with mosquitto_pub as the sensor."""

import asyncio
import contextlib
import subprocess

import pytest
import trustme

from rigctl.base.clock import Clock
from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError, Observation
from rigctl_drivers import payloads
from rigctl_drivers.leak import mqtt
from rigctl_drivers.values import as_value
from rigctl_sim.emulators.mqtt import embedded_broker
from tests.mosquitto import Mosquitto, tool


@contextlib.asynccontextmanager
async def sensors(address, units=("1",), run_id=None, **settings):
    table = Settings({"address": address, "topic": "leak/{unit}", **settings}, "test")
    driver = mqtt.MqttSensors(table, Context(Clock(), units, run_id))
    try:
        await driver.connect()
        yield driver
    finally:
        await driver.close()


async def take(driver, count, acknowledge=True):
    seen = []
    async with asyncio.timeout(30):
        while len(seen) < count:
            more = await driver.read()
            seen += more
            driver.acknowledge(len(more) * acknowledge)
    return seen


async def until_caught_up(driver):
    async with asyncio.timeout(30):
        while driver._backlog_until:
            assert not await driver.read()
            driver.acknowledge(0)


@pytest.mark.parametrize(
    ("payload", "field", "value"),
    [
        (b"43", (), 43.0),
        (b" 2.5e-7\r\n", (), 2.5e-7),
        (b"true", (), True),
        (b"OFF", (), False),
        (b'{"a": {"b": 12.5}}', ("a", "b"), 12.5),
        (b'{"a": [1, "7"]}', ("a", "1"), 7.0),
        (b'{"water_leak": false}', ("water_leak",), False),
        *[(unknown, ("water_leak",), None) for unknown in (b'{"water_leak": null}', b"{}", b"0", b'{"water_leak":')],
        *[(junk, (), None) for junk in (b"", b"null", b"NaN", b"-inf", b"9.9E37", b"1,5", b"\xff", b"[0]", b"dry")],
        pytest.param(b"[" * 60_000, (), None, id="deep"),
        pytest.param(b"1" * 5000, (), None, id="long"),
    ],
)
def test_payloads(payload, field, value):
    found = as_value(payloads.item_at(payloads.parse(payload), field))
    assert (found, type(found)) == (value, type(value))


def test_the_broker_s_session_keeps_the_name_that_it_had_in_the_first_release():
    table = Settings({"address": "mqtt://127.0.0.1:9", "topic": "leak/{unit}", "field": "a.b"}, "test")
    driver = mqtt.MqttSensors(table, Context(Clock(), ("1", "2"), "r"))
    assert driver._client_id == "rigctl029ce7a2904915eac"


async def test_one_message_may_speak_for_many_units(mosquitto):
    async with sensors(mosquitto.address, ("A0", "A.1"), topic="tele/SENSOR", field="ANALOG.{unit}") as driver:
        mosquitto.publish("tele/SENSOR", '{"ANALOG": {"A0": 1024, "A.1": null}}')
        assert await take(driver, 2) == [Observation("A0", 1024), Observation("A.1", None)]


async def test_a_wildcard_in_a_name_stays_text(mosquitto):
    async with sensors(mosquitto.address, ("#", "a+b")) as driver:
        for topic, payload in (("leak/other", "99"), ("leak/%23", "1"), ("leak/a%2Bb", "2")):
            mosquitto.publish(topic, payload)
        assert await take(driver, 2) == [Observation("#", 1), Observation("a+b", 2)]


async def test_a_retained_message_says_nothing(mosquitto):
    mosquitto.publish("leak/1", "true", retain=True)
    async with sensors(mosquitto.address) as driver:
        mosquitto.publish("leak/1", "false", retain=True)  # heard live, so its age is known
        assert await take(driver, 1) == [Observation("1", False)]


async def test_what_was_not_acknowledged_or_was_missed_comes_again_but_never_as_fresh(mosquitto):
    async with sensors(mosquitto.address, run_id="r") as driver:
        mosquitto.publish("leak/1", "1", "2", "3")
        await take(driver, 3, acknowledge=False)
        driver.acknowledge(1)
    mosquitto.publish("leak/1", *map(str, range(4, 301)))
    async with sensors(mosquitto.address, run_id="r") as driver:
        assert await take(driver, 299) == [Observation("1", value, False) for value in range(2, 301)]
        await until_caught_up(driver)
        mosquitto.publish("leak/1", "0")
        assert await take(driver, 1) == [Observation("1", 0, True)]
    await driver.finish()
    mosquitto.publish("leak/1", "7")
    async with sensors(mosquitto.address, run_id="r") as driver:
        mosquitto.publish("leak/1", "8")
        assert await take(driver, 1) == [Observation("1", 8, True)]


async def test_a_backlog_larger_than_the_embedded_brokers_window_drains():
    with embedded_broker(0) as address:
        async with sensors(address, run_id="r") as driver:
            publisher = await driver._broker.connect()
        for value in range(300):
            await publisher.publish("leak/1", str(value))
        await publisher.close()
        async with sensors(address, run_id="r") as driver:
            assert await take(driver, 300) == [Observation("1", value, False) for value in range(300)]
            await until_caught_up(driver)


async def test_it_subscribes_again_after_the_broker_has_lost_everything(mosquitto):
    async with sensors(mosquitto.address, run_id="r") as driver:
        mosquitto.stop(kill=True)
        with pytest.raises(InstrumentError, match="connection was lost"):
            await driver.read()
        mosquitto.start()
        await driver.connect()
        mosquitto.publish("leak/1", "5")
        assert await take(driver, 1) == [Observation("1", 5)]


async def test_tls_and_credentials_from_the_environment(monkeypatch):
    authority = trustme.CA()
    with Mosquitto() as broker:
        ca, server, users = (broker.folder / name for name in ("ca.pem", "server.pem", "users"))
        authority.cert_pem.write_to_path(ca)
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(server)
        subprocess.run([tool("mosquitto_passwd"), "-c", "-b", users, "lab", "s3cret"], check=True)
        users.chmod(0o644)
        broker.start(f"certfile {server}", f"keyfile {server}", f"password_file {users}")
        broker.client_options = ["--cafile", ca, "-u", "lab", "-P", "s3cret"]
        address = broker.address.replace("mqtt:", "mqtts:")
        monkeypatch.setenv("RIGCTL_MQTT_USERNAME", "lab")
        for password, settings, message in [
            ("s3cret", {}, "certificate verify failed"),
            ("wrong", {"ca_file": str(ca)}, "check RIGCTL_MQTT_USERNAME and RIGCTL_MQTT_PASSWORD"),
            ("s3cret", {"ca_file": str(ca), "password_env": "NOT_SET_HERE"}, "NOT_SET_HERE.*is not set"),
            ("s3cret", {"ca_file": "absent.pem"}, "cannot load absent.pem"),
        ]:
            monkeypatch.setenv("RIGCTL_MQTT_PASSWORD", password)
            with pytest.raises(InstrumentError, match=message):
                async with sensors(address, **settings):
                    pass
        async with sensors(address, ca_file=str(ca)) as driver:
            broker.publish("leak/1", "41")
            assert await take(driver, 1) == [Observation("1", 41)]
