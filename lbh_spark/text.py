"""Text for people to read."""


def escape_unprintable(text: str) -> str:
    """Spell out the characters that would break a line, or control a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def format_share(share: float, digits: int = 1) -> str:
    """Write a percentage, with enough digits that a few are not 0% and nearly all not 100%."""
    while 0 < share < 1 and round(100 * share, digits) in (0, 100):
        digits += 1
    return f"{share:.{digits}%}"
