"""The one place where users' files are read and written."""

from __future__ import annotations

import codecs
import os
import secrets
from pathlib import Path

from ..errors import DsgeError, ParameterError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# What word processors and PDFs put in place of plain characters.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000\f\v", " ")
    | dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict.fromkeys("\u2018\u2019\u201a\u2032", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a", "")
    | dict.fromkeys("\r\x85\u2028\u2029", "\n")
    | {"\u2217": "*", "\u02c6": "^", "\u02dc": "~", "\u223c": "~", "\ufb00": "ff", "\ufb01": "fi", "\ufb02": "fl"}
)


def as_path(path: object, error: type[DsgeError] = ParameterError) -> Path:
    """A caller's path argument as a `Path`, or `error` if it is something else."""
    if not isinstance(path, str | bytes | os.PathLike):
        kind = "an open file" if hasattr(path, "read") or hasattr(path, "write") else f"{path!r:.60}"
        raise error(f"the path of a file is needed, as text or a Path, not {kind}")
    text = os.fsdecode(path)
    if not text or "\0" in text:
        raise error(f"{text!r:.60} is not the path of a file")
    return Path(text)


def read_bytes(path: PathLike, limit: int, error: type[DsgeError]) -> bytes:
    """The file's content, or `error` if it cannot be read or is larger than `limit`."""
    source = as_path(path, error)
    try:
        with open(source, "rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as reason:
        raise error(f"cannot read '{path}': {getattr(reason, 'strerror', None) or reason}") from None
    if len(content) > limit:
        raise error(f"'{path}' is larger than the limit of {limit:,} bytes")
    return content


def decode(content: bytes) -> str:
    """Text from bytes in any common encoding.

    Names and numbers are ASCII, so taking the wrong code page can only garble a comment or a label.
    """
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def plain(text: str) -> str:
    """The text with plain line ends, spaces, minus signs and quotes."""
    tidy = text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_TYPOGRAPHY)
    return tidy.encode("utf-8", errors="replace").decode("utf-8")


def write_atomically(path: PathLike, content: bytes | str, mode: int = 0o666) -> Path:
    """Write a whole file or leave the old one: a kill or a full disk never leaves half of it."""
    target = Path(os.path.realpath(as_path(path)))
    data = content.encode("utf-8") if isinstance(content, str) else content
    temporary = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as reason:
        raise DsgeError(f"cannot write '{path}': {reason.strerror or reason}") from None
    return as_path(path)


def check_writable(path: PathLike) -> None:
    """Fail now, not after a long run, if the file plainly cannot be written."""
    target = Path(os.path.realpath(as_path(path)))
    folder = next(parent for parent in target.parents if parent.exists()) if target.parents else target
    if target.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise DsgeError(f"cannot write '{path}': it is a folder, or its own folder is not writable")
