"""Detection and decoding of text encodings, so that the parser sees only UTF-8."""

import codecs
import re
from contextlib import suppress

from lbh_spark.errors import InputError
from lbh_spark.io.read.files import File

LONGEST_LINE = 1 << 20
_WESTERN, _WESTERN_SYMBOLS = "cp1252", "\xa0\u2018\u2019\u201c\u201d\u2013\u2014°€£"
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"),
    *("koi8-r", "cp866", "gb18030", "big5", "cp932", "euc-jp", "cp949"),
)
# Digits aside, these are all the bytes that a character in those code pages can have.
_WORD = re.compile(rb"[\x40-\xff]+")
# Chinese is valid Korean too, but then one word has both Hangul and Chinese characters.
_MIXED = re.compile("[\u4e00-\u9fff][\uac00-\ud7a3]")
_ENOUGH_WORDS = 5000
_ACCENTED = 0.45  # Japanese kana have one high byte in two
_RIVAL = 0.5  # of the best guess's confidence
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}

# Bytes that cannot be decoded become NUL, and the parser refuses a name that holds one.
_AS_NUL = "lbh_spark.nul"
codecs.register_error(_AS_NUL, lambda error: ("\0", getattr(error, "end", 0)))


def find_bom_encoding(start: bytes) -> str | None:
    return next((encoding for bom, encoding in _BOMS.items() if start.startswith(bom)), None)


def find_declared_encoding(start: bytes, asked: str | None) -> str | None:
    """Return the encoding that a byte-order mark, the user or a pattern of zero bytes indicates."""
    if asked is not None:
        try:
            "\n".encode(asked).decode(asked, _AS_NUL)
        except (LookupError, ValueError):
            raise InputError(f"--encoding {asked!r} is not a known text encoding") from None
        asked = codecs.lookup(asked).name.removesuffix("-sig")
    if from_bom := find_bom_encoding(start):
        return from_bom
    even, odd = start[::2].count(0), start[1::2].count(0)
    order = "be" if even > odd else "le"
    if asked in ("utf-16", "utf-32"):
        return f"{asked}-{order}" if asked == "utf-16" or start[:1] != b"\0" else "utf-32-be"
    if asked is None and abs(even - odd) > len(start) / 16:
        return f"utf-16-{order}"
    return asked


def guess_encoding(file: File) -> str:
    return _rank_encodings(file)[0]


def describe_guess(file: File, encoding: str) -> str:
    others = [] if encoding.startswith("utf") else _rank_encodings(file)[1:]
    doubt = f", though it could be {' or '.join(others)}" if others else ""
    return (
        f"{file.path} is not UTF-8 and was read as {encoding}{doubt}; "
        "if names look wrong, give --encoding"
    )


def _rank_encodings(file: File) -> list[str]:
    """List encodings, likeliest first. The whole file counts, so one bad byte cannot decide."""
    words: dict[bytes, None] = {}
    with file.open() as stream:
        while len(words) < _ENOUGH_WORDS and (block := stream.read(1 << 20)):
            if not (block := block + stream.readline(1 << 20)).isascii():
                words |= dict.fromkeys(word for word in _WORD.findall(block) if not word.isascii())
    invalid = [word for word in words if not is_utf8(word)]
    # A word in a code page is seldom valid UTF-8 by chance.
    if len(invalid) <= 2 * (len(words) - len(invalid)):
        return ["utf-8"]
    import chardet

    found = chardet.detect_all(b" ".join(invalid), True, include_encodings=_CODE_PAGES)
    guesses = [(codecs.lookup(g["encoding"]).name, g["confidence"]) for g in found if g["encoding"]]
    texts = {name: b" ".join(invalid).decode(name, "replace") for name, _ in guesses}
    guesses = [guess for guess in guesses if not _MIXED.search(texts[guess[0]])] or guesses
    readings: dict[str, str] = {}
    for name, confidence in guesses:
        if confidence >= _RIVAL * guesses[0][1]:
            readings.setdefault(texts[name], name)
    # A few accents among plain letters tell too little to overrule the commonest code page.
    letters = b"".join(invalid)
    few_accents = sum(byte > 127 for byte in letters) < _ACCENTED * len(letters)
    if few_accents or len(letters) == len(invalid):
        with suppress(UnicodeDecodeError):
            western = b" ".join(invalid).decode(_WESTERN)
            if all(char.isalpha() or char in _WESTERN_SYMBOLS for char in western if char > "\x7f"):
                readings.pop(western, None)
                return [_WESTERN, *readings.values()][:3]
    return [*readings.values()][:3] or [_WESTERN]


def is_utf8(block: bytes) -> bool:
    try:
        block.decode()
    except UnicodeDecodeError:
        return False
    return True


def splits_at_line_ends(encoding: str | None) -> bool:
    """Whether a line can be found and decoded without the bytes before it."""
    if encoding is None:
        return True
    return "\r\n".encode(encoding) == b"\r\n" and not encoding.startswith(("iso2022", "hz"))


def to_utf8(block: bytes, encoding: str | None) -> bytes:
    """Convert whole lines to UTF-8, from an encoding that `splits_at_line_ends`."""
    if encoding is None or (encoding == "utf-8" and block.isascii()):
        return block
    return block.decode(encoding, _AS_NUL).encode(errors=_AS_NUL)


def make_decoder(encoding: str) -> codecs.IncrementalDecoder:
    return codecs.getincrementaldecoder(encoding)(_AS_NUL)
