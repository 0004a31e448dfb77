"""Reading text files however they were saved."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from mms.errors import ProblemError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TWO_CHARACTERS = re.compile(
    rb"[\xa1-\xfe]{4}|(?:[\x81-\x83\x88-\x90][\x40-\xfc]){2}|(?:[\xa4-\xc6][\x40-\x7e][\xa4-\xc6])"
)
"""In a row: of EUC or GB, of Shift JIS, or of Big5."""
_HANGUL = re.compile(rb"[\xb0-\xc8][\xa1-\xfe]")
_NO_HANGUL = re.compile(rb"[\x80-\xaf\xc9-\xfe][\xa1-\xfe]")
_TWO_KANA = re.compile(rb"(?:[\xa4\xa5][\xa1-\xf6]){2}")


def read_bytes(path: Path, limit: int) -> bytes:
    if path.exists() and not path.is_file():
        raise ProblemError("it is not a regular file")
    try:
        with path.open("rb") as file:
            data = file.read(min(limit, path.stat().st_size) + 1)
    except OSError as error:
        raise ProblemError(f"cannot read it: {error.strerror}") from None
    if len(data) > limit:
        raise ProblemError(f"it is larger than the limit of {limit // 2**20} MiB")
    return data


def decode(data: bytes, legacy: str = "cp1252") -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark, or else `legacy`; any line ending."""
    encodings = [name for mark, name in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) / 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", legacy]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise ProblemError(
        "it is not text in UTF-8, UTF-16 or Windows-1252; if it is in another encoding, save it as "
        "UTF-8"
    )


def east_asian(data: bytes) -> str | None:
    """The legacy encoding that text which is not UTF-8 seems to be in, if any."""
    try:
        data.decode()
    except UnicodeDecodeError:
        if b"\0" not in data and _TWO_CHARACTERS.search(data):
            return next((name for name in _likely_encodings(data) if _decodes(data, name)), None)
    return None


def _likely_encodings(data: bytes) -> Iterator[str]:
    """Most bytes are valid in several, so Korean and Japanese are told by their alphabets."""
    if not _NO_HANGUL.search(_HANGUL.sub(b"", data)):
        yield "euc-kr"
    if _TWO_KANA.search(data):
        yield "euc-jp"
    yield from ("gb2312", "shift-jis", "big5", "gbk")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
