"""The forecast, as part of the status document and in words."""

from rigctl.base.quantities import HOUR_S, show_duration
from rigctl.domain.forecast import CellForecast, Forecast
from rigctl.views.ages import in_hours
from rigctl.views.documents.status import (
    AnyStatus,
    CellForecastDocument,
    FailureForecastDocument,
    ForecastDocument,
)


def forecast_document(forecast: Forecast) -> ForecastDocument:
    """The forecast in hours."""
    return ForecastDocument(
        accept_in_hours=in_hours(forecast.accept_in_s),
        failures_to_reject=forecast.failures_to_reject,
        cells=[_cell_document(cell) for cell in forecast.cells],
    )


def _cell_document(cell: CellForecast) -> CellForecastDocument:
    last_failure = None
    if cell.last_failure is not None:
        last_failure = FailureForecastDocument(
            value=in_hours(cell.last_failure.median_s),
            lower=in_hours(cell.last_failure.lower_s),
            upper=in_hours(cell.last_failure.upper_s),
            basis=cell.last_failure.basis,
        )
    return CellForecastDocument(
        name=cell.name,
        time_limit_in_hours=in_hours(cell.time_limit_in_s),
        readout_in_hours=in_hours(cell.readout_in_s),
        last_failure=cell.last_failure_number,
        last_failure_in_hours=last_failure,
    )


def forecast_lines(status: AnyStatus) -> list[str]:
    """The forecast in plain sentences. A test with a verdict has none."""
    forecast = status["forecast"]
    if not forecast:
        return []
    lines = []
    if status["sprt"] or status.get("allowed_failures") is not None:
        lines += _verdict_lines(forecast, bool(status.get("readout")))
    readouts_in_hours = [hours for cell in forecast["cells"] if (hours := cell.get("readout_in_hours"))]
    if readouts_in_hours:
        lines.append(f"The next read-out is {show_duration(min(readouts_in_hours) * HOUR_S)} away.")
    for cell in forecast["cells"]:
        lines += _cell_lines(cell, with_name=len(forecast["cells"]) > 1)
    return lines


def _verdict_lines(forecast: ForecastDocument, waits_for_a_readout: bool) -> list[str]:
    lines = []
    hours = forecast["accept_in_hours"]
    if hours is None:
        lines.append("It cannot accept without more failures.")
    elif hours == 0 and waits_for_a_readout:
        lines.append("If the read-out finds no more failures, it accepts.")
    else:
        lines.append(f"If nothing more fails, it accepts after {show_duration(hours * HOUR_S)} more on stress.")
    failures = forecast["failures_to_reject"]
    if failures == 1:
        lines.append(f"{failures} more failure now would reject.")
    elif failures is not None:
        lines.append(f"{failures} more failures now would reject.")
    return lines


def _cell_lines(cell: CellForecastDocument, with_name: bool) -> list[str]:
    """The last failure and the time limit. Either is left out if the other will probably come first."""
    failure = cell["last_failure_in_hours"]
    limit_hours = cell["time_limit_in_hours"]
    of_cell = ""
    if with_name:
        of_cell = f" of {cell['name']}"
    lines = []
    if failure:
        about_failure = f"Failure {cell['last_failure']}{of_cell}, the last, is probably"
        soonest = show_duration(failure["lower"] * HOUR_S)
        latest = show_duration(failure["upper"] * HOUR_S)
        if limit_hours is None or failure["upper"] < limit_hours:
            return [f"{about_failure} {soonest} to {latest} away."]
        if failure["lower"] < limit_hours:
            lines.append(f"{about_failure} at least {soonest} away.")
    if limit_hours:
        lines.append(f"The time limit{of_cell} is {show_duration(limit_hours * HOUR_S)} away.")
    return lines
