"""The one adapter to aiomqtt."""

from rigctl.mqtt.broker import Broker, Will, has_wildcard
from rigctl.mqtt.connection import ACCESS_LIST, AT_LEAST_ONCE, AT_MOST_ONCE, Connection, HungUp, Message

__all__ = [
    "ACCESS_LIST",
    "AT_LEAST_ONCE",
    "AT_MOST_ONCE",
    "Broker",
    "Connection",
    "HungUp",
    "Message",
    "Will",
    "has_wildcard",
]
