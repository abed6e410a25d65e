"""Which emulator stands in for each driver that talks over a line."""

from collections.abc import Mapping

from rigctl.instruments import Instrument
from rigctl.plan.model import InstrumentSpec
from rigctl_sim.emulators.catalogue import chambers, declared, detectors, regulators
from rigctl_sim.emulators.catalogue.model import Parts
from rigctl_sim.emulators.wires import Device
from rigctl_sim.rig import Rig

MODELS = {**chambers.MODELS, **regulators.MODELS, **detectors.MODELS, **declared.MODELS}
"""By the name of the driver."""


def build_device(rig: Rig, spec: InstrumentSpec, drivers: Mapping[str, Instrument]) -> Device | None:
    """The emulator of an instrument. None for a humidity that is part of a chamber, whose emulator serves both."""
    stress = rig.plan.stresses.get(spec.name)
    if stress is not None and stress.part_of:
        return None
    parts = Parts(rig, spec.name, spec.settings, drivers[spec.name])
    return MODELS[spec.driver].build(parts)
