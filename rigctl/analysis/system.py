"""The analysis behind `rigctl system`: the reliability of a formula, such as series(pump, k_of_n(2, 3 * valve))."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rigctl import life
from rigctl.analysis.readers.gather import LifeFiles, gather
from rigctl.analysis.readers.options import ReadingOptions
from rigctl.analysis.system_document import SystemDocument
from rigctl.base.errors import RigctlError

MOST_PARTS = 10_000

_LONGEST_QUOTED_FORMULA = 60
_ADVICE = "use series(...), parallel(...), k_of_n(k, ...), reliabilities, names of parts, and 3 * part for copies"


@dataclass(frozen=True)
class FittedPart:
    """A part of a system, whose life is fitted from a file."""

    source: LifeFiles
    estimate: life.Estimate

    def reliability(self, time: float) -> float:
        """The chance that the part survives to `time`, which is in the file's unit of time."""
        return float(self.estimate.reliability(time).value or 0)


def fit_part(name: str, file: str, distribution: str) -> FittedPart:
    """Fit the life of one part. A file that supports no estimate is refused."""
    source = gather([Path(file)], ReadingOptions())
    estimate = life.fit_data(source.data, distribution)
    if not estimate.estimable:
        raise RigctlError(f"{file}: the life of {name} is not estimable, as {estimate.cause}")
    return FittedPart(source, estimate)


def system_document(formula: str, parts: Mapping[str, float]) -> SystemDocument:
    """The reliability of a system, from the reliabilities of its named parts.

    The formula is parsed, and never run. Raises ValueError if the formula does not describe a system.
    """
    try:
        tree = ast.parse(formula.strip(), mode="eval")
        reliabilities = _reliabilities(tree.body, parts)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"cannot read the system {formula[:_LONGEST_QUOTED_FORMULA]!r}; {_ADVICE}") from None
    if len(reliabilities) != 1:
        raise ValueError(f"copies need a series(...) or parallel(...) around them; {_ADVICE}")
    reliability = life.series(*reliabilities)  # This also checks a formula that is a single number.
    return SystemDocument(reliability=reliability, parts=dict(parts))


def _reliabilities(term: ast.expr, parts: Mapping[str, float]) -> list[float]:
    """The reliability of one term of a formula. A term such as 3 * valve gives a reliability for each copy."""
    match term:
        case ast.Constant(value=float() | int() as reliability):
            return [reliability]
        case ast.Name(id=name):
            if name not in parts:
                raise ValueError(f"no part is named {name}; add --part {name}=FILE")
            return [parts[name]]
        case ast.BinOp(left=ast.Constant(value=int() as copies), op=ast.Mult(), right=copied):
            one_copy = _reliabilities(copied, parts)
            if not 0 < copies * len(one_copy) <= MOST_PARTS:
                raise ValueError(f"a group has from 1 to {MOST_PARTS:,} parts")
            return one_copy * copies
        case ast.Call(func=ast.Name(id="series"), args=members, keywords=[]) if members:
            return [life.series(*_member_reliabilities(members, parts))]
        case ast.Call(func=ast.Name(id="parallel"), args=members, keywords=[]) if members:
            return [life.parallel(*_member_reliabilities(members, parts))]
        case ast.Call(func=ast.Name(id="k_of_n"), args=[ast.Constant(value=int() as needed), *members], keywords=[]):
            return [life.k_of_n(needed, *_member_reliabilities(members, parts))]
    raise ValueError(f"cannot read {ast.unparse(term)[:_LONGEST_QUOTED_FORMULA]!r}; {_ADVICE}")


def _member_reliabilities(members: Sequence[ast.expr], parts: Mapping[str, float]) -> list[float]:
    reliabilities = []
    for member in members:
        reliabilities += _reliabilities(member, parts)
    return reliabilities
