"""Calls a driver as the controller would, and says what it did wrong."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from rigctl.instruments import InstrumentError

LONGEST_CALL_S = 20.0

T = TypeVar("T")


async def call(description: str, method: Callable[[], Awaitable[T]]) -> T:
    """Call one of the driver's methods. It must end in time, and may only raise `InstrumentError`."""
    try:
        async with asyncio.timeout(LONGEST_CALL_S):
            return await method()
    except InstrumentError:
        if description.startswith("close"):
            raise AssertionError("close must never raise") from None
        raise
    except TimeoutError:
        raise AssertionError(f"{description} must time out by itself, and raise InstrumentError") from None
    except Exception as error:
        raise AssertionError(f"{description} raised {error!r}, and may only raise InstrumentError") from error


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)
