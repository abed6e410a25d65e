"""What the roles of an instrument that a plan defines have in common."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context, Driver, SetupNote
from rigctl_drivers.declared.points import ONLY_CHANNEL, Points
from rigctl_drivers.values import channels

READ_KEY = {"read": "where the measured value is"}
SETUP_KEY = {"setup": "what to send after each connection, before anything is read"}


class Declared(Driver):
    """What all the roles share. `roles_on` joins each role to a protocol."""

    survives_cancellation = True

    POINTS: ClassVar[type[Points[Any]]]
    """The protocol."""
    ROLE_KEYS: ClassVar[Mapping[str, str]]
    """The role's settings, and what each means."""

    def __init__(self, settings: Settings, context: Context) -> None:
        settings = settings.with_defaults(self._preset(settings, context))
        # When no cell uses the instrument, it has no role. Only its protocol's settings can be checked then.
        if context.role:
            settings.only(*self.POINTS.KEYS, *self.ROLE_KEYS, *SETUP_KEY)
        self.points = self.POINTS(settings, context)
        self.reading: Any = None
        """The point that has the measured value."""
        self.channels: dict[str, int] = {}
        self.setup: list[Any] = []
        self._needs_setup = True
        if context.role:
            if "setup" in settings:
                self.setup = self._parse_actions(settings, "setup")
            self._parse_role(settings, context)

    def _preset(self, settings: Settings, context: Context) -> Mapping[str, object]:
        """The settings of a known make of instrument. A plan may give others in their place."""
        return {}

    @property
    def resource(self) -> str | None:
        return self.points.resource

    @property
    def station(self) -> str:
        """This includes a point, because one device may play several roles through different points."""
        return f"{self.points.station} {self._main_point}"

    @property
    def _main_point(self) -> Any:
        """The point that stands for the instrument."""
        return self.reading

    async def connect(self) -> str:
        """The set-up is left to the first call after this, because a vent must not wait for it."""
        self._needs_setup = True
        return await self.points.connect(self._main_point)

    def setup_notes(self) -> Sequence[SetupNote]:
        return self.points.notebook.notes

    async def _set_up(self) -> None:
        """Send the plan's `setup`, unless that has been done over this connection."""
        if not (self._needs_setup and self.setup):
            return
        self.points.notebook.write("setup", "changed", "the commands in `setup` were sent")
        for action in self.setup:
            numbers = [ONLY_CHANNEL]
            if self.channels and self.points.names_each_channel(action):
                numbers = list(self.channels.values())
            for number in numbers:
                await self.points.write(action, number)
        self._needs_setup = False

    async def close(self) -> None:
        await self.points.close()

    def _parse_role(self, settings: Settings, context: Context) -> None:
        """Read the role's settings. This version is for the roles that have a channel for each unit."""
        self.channels = channels(settings, context.units, self.points.FIRST_CHANNEL)
        self.reading = self.points.parse_source(settings, "read", per_channel=len(context.units) > 1)

    def _parse_actions(
        self, settings: Settings, key: str, per_channel: bool = False, takes_value: bool = False
    ) -> list[Any]:
        """The actions at `key`, where the plan may give one action or a list of them."""
        if not isinstance(settings.values.get(key), list):
            return [self.points.parse_action(settings, key, takes_value, per_channel)]
        listed = settings.array(key)
        if not listed.values:
            raise settings.error(key, "must list at least one command")
        return [self.points.parse_action(listed, item, takes_value, per_channel) for item in listed.values]

    async def _read_each_unit(self) -> dict[str, object]:
        await self._set_up()
        replies = await self.points.read(self.reading, list(self.channels.values()))
        return dict(zip(self.channels, replies, strict=True))
