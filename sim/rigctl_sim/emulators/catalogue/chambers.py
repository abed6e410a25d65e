"""The emulators of chambers and baths."""

from functools import partial

from rigctl_sim.emulators.binder import BinderEmulator
from rigctl_sim.emulators.catalogue.model import Model, crlf_replies, lines, modbus_by_address, modbus_rtu
from rigctl_sim.emulators.cts import CtsEmulator, CtsFrames
from rigctl_sim.emulators.espec import EspecEmulator
from rigctl_sim.emulators.julabo import JulaboEmulator
from rigctl_sim.emulators.thermotron import ThermotronEmulator
from rigctl_sim.emulators.voetsch import Ascii2Emulator
from rigctl_sim.emulators.watlow import F4Emulator, F4tEmulator
from rigctl_sim.emulators.weiss import SimservEmulator

MODELS = {
    "binder": Model(
        build=lambda parts: BinderEmulator(parts.settings, parts.chamber()),
        framing=modbus_rtu,
    ),
    "cts": Model(
        build=lambda parts: CtsEmulator(parts.settings, parts.climate()),
        framing=lambda settings: CtsFrames(),
    ),
    "espec": Model(
        build=lambda parts: EspecEmulator(parts.settings, parts.chamber(), parts.climate().get("humidity")),
        framing=partial(lines, usual_terminator="crlf"),
    ),
    "julabo": Model(
        build=lambda parts: JulaboEmulator(parts.settings, parts.chamber()),
        framing=crlf_replies,
    ),
    "thermotron": Model(
        build=lambda parts: ThermotronEmulator(parts.settings, parts.chamber(), parts.rig.clock),
        framing=partial(lines, usual_terminator="cr"),
    ),
    "voetsch-ascii2": Model(
        build=lambda parts: Ascii2Emulator(parts.settings, parts.climate()),
        framing=crlf_replies,
    ),
    "watlow-f4": Model(
        build=lambda parts: F4Emulator(parts.settings, parts.climate()),
        framing=modbus_rtu,
    ),
    "watlow-f4t": Model(
        build=lambda parts: F4tEmulator(parts.settings, parts.climate()),
        framing=modbus_by_address,
    ),
    "weiss-simserv": Model(
        build=lambda parts: SimservEmulator(parts.settings, parts.climate()),
        framing=crlf_replies,
        tcp_only=True,
    ),
}
