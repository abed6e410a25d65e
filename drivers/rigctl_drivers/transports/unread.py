"""Words for what arrived on a line and could not be read, with the setting that would read it."""

TERMINATORS = {"crlf": "\r\n", "cr": "\r", "lf": "\n"}

QUOTED_CHARACTERS = 80
"""A message quotes this much of a reply."""

_WRONG_SPEED = "that is not text, so check `baud` and `framing`"


def quoted(reply: object) -> str:
    return repr(str(reply)[:QUOTED_CHARACTERS])


def no_reply_text(query: str, timeout_s: float, skipped: str | None, unfinished: bytes) -> str:
    """`skipped` is the last whole line that was not the reply. `unfinished` came with no terminator after it."""
    query = query.strip("\x1b")
    if skipped and _is_noise(skipped):
        return f"the reply to {query} is {quoted(skipped)}; {_WRONG_SPEED}"
    if skipped:
        return f"the reply to {query} is {quoted(skipped)}; is this the right instrument?"
    problem = f"no reply to {query} in {timeout_s:g} s"
    text = unfinished.decode("latin-1")
    if not text.strip():
        return problem
    return f"{problem}, only {quoted(text)}; {_advice_for(text)}"


def _advice_for(unfinished: str) -> str:
    if _is_noise(unfinished):
        return _WRONG_SPEED
    for name, ending in TERMINATORS.items():
        if unfinished.endswith(ending):
            return f'set terminator = "{name}"'
    return "that has no line end, so look at the instrument's own setting for one"


def _is_noise(text: str) -> bool:
    """Whether more than a tenth of it is not plain text."""
    strange = [character for character in text if not (" " <= character <= "~" or character in "\r\n\t\xb6")]
    return 10 * len(strange) > len(text)
