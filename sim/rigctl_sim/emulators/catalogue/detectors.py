"""The emulators of leak detectors and meters."""

from functools import partial

from rigctl_sim.emulators.catalogue.model import Model, lines
from rigctl_sim.emulators.inficon import Lds3000Emulator
from rigctl_sim.emulators.keithley import KeithleyEmulator
from rigctl_sim.emulators.keysight import KeysightEmulator

MODELS = {
    "inficon-lds3000": Model(
        build=lambda parts: Lds3000Emulator(parts.rig, parts.name),
        framing=partial(lines, usual_terminator="cr"),
    ),
    "keithley-daq": Model(
        build=lambda parts: KeithleyEmulator(parts.rig, parts.name, parts.meter()),
        framing=partial(lines, usual_terminator="lf"),
    ),
    "keysight-daq": Model(
        build=lambda parts: KeysightEmulator(parts.rig, parts.name, parts.meter()),
        framing=partial(lines, usual_terminator="lf"),
    ),
}
