"""The emulators of pressure controllers."""

from functools import partial

from rigctl_sim.emulators.alicat import AlicatEmulator
from rigctl_sim.emulators.catalogue.model import Model, lines
from rigctl_sim.emulators.druck_pace import PaceEmulator

MODELS = {
    "alicat": Model(
        build=lambda parts: AlicatEmulator(parts.settings, parts.regulator(), parts.rig.clock),
        framing=partial(lines, usual_terminator="cr"),
    ),
    "druck-pace": Model(
        build=lambda parts: PaceEmulator(parts.regulator()),
        framing=partial(lines, usual_terminator="lf"),
    ),
}
