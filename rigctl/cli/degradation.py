"""The command `degradation`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from rigctl.analysis.degradation import projection_warnings, unit_documents
from rigctl.analysis.fit import fit_document, fit_result
from rigctl.analysis.readers.gather import join_files
from rigctl.analysis.readers.life_file import LifeFile
from rigctl.analysis.readers.options import ReadingOptions
from rigctl.analysis.readers.paths_file import ROLES, read_paths
from rigctl.analysis.readers.projected import GivenThreshold, ProjectedUnit
from rigctl.base.errors import RigctlError
from rigctl.base.text import is_database
from rigctl.cli.fit_request import fit_options, fit_request, plot_fit
from rigctl.cli.fit_text import fit_text
from rigctl.cli.options import as_bad_input, check_plot
from rigctl.cli.output import show


def degradation(arguments: Namespace) -> int:
    """Project each unit's readings to a threshold, and fit those times as lives."""
    check_plot(arguments.plot)
    options = replace(fit_options(arguments, ROLES), several=len(arguments.files) > 1)
    with as_bad_input():
        files = []
        units = []
        for path in arguments.files:
            file, its_units = _read(path, options, arguments)
            files.append(file)
            units += its_units
        if len({file.time_unit for file in files}) > 1:
            raise RigctlError("the files must have their times in the same unit")
        source = join_files(files)
        request = fit_request(arguments, source)
        result = fit_result(source, request)
        document = fit_document(source, request, result)
        document["path"] = arguments.path
        document["units"] = unit_documents(units)
        document["warnings"] += projection_warnings(units)
        show(arguments, document, fit_text(document, source.scales))
        if arguments.plot:
            plot_fit(arguments.plot, source, request, result, units)
    return 0


def _read(path: Path, options: ReadingOptions, arguments: Namespace) -> tuple[LifeFile, list[ProjectedUnit]]:
    threshold = None
    if arguments.threshold is not None:
        threshold = GivenThreshold.parse(arguments.threshold)
    if is_database(path):
        # The journal's code is slow to import, and most files do not need it.
        from rigctl.analysis.readers.journal_paths import read_journal_paths

        return read_journal_paths(path, options, threshold, arguments.path, arguments.mode)
    if threshold is None:
        raise RigctlError(f"{path}: give the reading at which a unit has failed, with --threshold")
    return read_paths(path, options, threshold, arguments.path)
