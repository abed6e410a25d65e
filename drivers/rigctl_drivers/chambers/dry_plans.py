"""A chamber keeps the humidity that its last user set. So a plan with no humidity has to turn that off."""

from rigctl.base.settings import Settings
from rigctl.instruments import Context
from rigctl_drivers.notes import Notebook

KEEP_HUMIDITY_KEY = {"keep_humidity": "true to leave its humidity as it is, in a plan that has none"}

HUMIDITY_IS_ON = "its humidity is on, and the plan has none"


def is_dry(settings: Settings, context: Context) -> bool:
    """Whether this driver holds a chamber's temperature, and must keep the humidity off."""
    if settings.flag("keep_humidity", False):
        return False
    return context.role == "temperature" and "humidity" not in context.other_stresses


def note_humidity(notebook: Notebook, is_on: bool) -> None:
    """What a check has found, in a plan with no humidity."""
    if is_on:
        notebook.write("humidity", "will_change", "it turns the humidity off, since the plan has none")
    else:
        notebook.write("humidity", "confirmed", "its humidity is off")


def note_humidity_turned_off(notebook: Notebook) -> None:
    notebook.write("humidity turned off", "changed", "its humidity was on, and was turned off, since the plan has none")
