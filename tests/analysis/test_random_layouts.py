"""Any layout gives the true lives or a refusal, and the remedy that a refusal offers works."""

import random
import re
import shlex
from collections import Counter

import pytest

from rigctl import RigctlError
from rigctl.analysis.readers.gather import gather
from rigctl.cli.arguments import build_parser
from rigctl.cli.fit_request import fit_options
from tests.analysis.layouts import LAYOUTS, write

SEEDS = 60
MOST_REFUSALS = 4
PARSER = build_parser()


def lives(source):
    data = source.data
    found = Counter()
    for lower, upper, entry, count in zip(data.lower, data.upper, data.entry_ages, data.count, strict=True):
        found[round(lower, 6), round(upper, 6), entry] += count
    return found


def true_remedies(refusal, written):
    """For each column in doubt, the offered flags that are true of the file."""
    flags = []
    for doubt in re.split(r"\n(?! )", refusal):
        offered = [shlex.split(line) for line in re.findall(r"^  if .*?: (--.*)$", doubt, re.MULTILINE)]
        if "--column time=HEADING" in doubt:
            offered = [remedy for remedy in written.remedies if remedy[1].startswith("time=")]
        true = [remedy for remedy in offered if remedy in written.remedies]
        assert true, f"no remedy is true of the file: {refusal}"
        assert not any(f"column {heading!r}" in doubt for heading in written.harmless), refusal
        flags += true[0]
    return flags


def read_with_remedies(path, written):
    """Returns the file as it was read, and the flags that it needed."""
    flags = []
    for _ in range(MOST_REFUSALS):
        arguments = PARSER.parse_args(["fit", str(path), *flags])
        try:
            return gather([path], fit_options(arguments), arguments.units), flags
        except RigctlError as refusal:
            flags += true_remedies(str(refusal), written)
    raise AssertionError(f"the remedies {flags} do not work")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_true_lives_or_a_remedy_that_gives_them(layout):
    unaided = 0
    for seed in range(SEEDS):
        path, written = write(random.Random(seed), layout)
        source, flags = read_with_remedies(path, written)
        assert lives(source) == written.truth, (seed, written.columns)
        accounts = " ".join(source.files[0].read_as)
        assert all(repr(heading) in accounts for heading, _ in written.columns), (seed, accounts)
        unaided += not flags
    if layout.__name__ != "mounted_later":
        assert unaided > SEEDS / 5
