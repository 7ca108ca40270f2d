"""Reading bytes and text within limits, and writing a file whole or not at all."""

import codecs
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias
from uuid import uuid4

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine.support import limits

PathLike: TypeAlias = str | os.PathLike[str]
_FENCE = re.compile(r"```\w* *(?=[\r\n])")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise MarketError(f"expected the path of a file, not {brief(path)}")
    return Path(path)


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the name of a file before any error, and report a system error as bad input."""
    try:
        yield
    except MarketError as error:
        error.args = (f"{place}: {error}",)
        raise
    except OSError as error:
        raise MarketError(f"{place}: {error.strerror or error}") from None


def read_bytes(path: Path) -> bytes:
    limits.within(path.stat().st_size, limits.FILE_BYTES, "bytes")
    with path.open("rb") as file:
        data = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
    limits.within(len(data), limits.FILE_BYTES, "bytes")
    return data


def read_text(path: Path, encoding: str | None, notices: list[str]) -> str:
    """Return a file's text, without the code fence that it may have been copied with."""
    text = _decoded(path, encoding, notices)
    if (fence := _FENCE.match(text)) and text.rstrip().endswith("\n```"):
        notices.append(f"{path.name}: skipped the ``` lines around it.")
        return text.rstrip()[fence.end() : -3]
    return text


def _decoded(path: Path, encoding: str | None, notices: list[str]) -> str:
    """Decode a file by its mark or as UTF-8, else by `encoding` or a guess that is stated."""
    data = read_bytes(path)
    codec = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if codec is None and b"\0" in (head := data[:4096]):
        codec = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        if head.count(0) < len(head) // 8 or data.startswith((b"PK", b"\xd0\xcf")):
            raise MarketError(
                "this is not a text file, since it holds NUL bytes; "
                "a workbook's name must end in .xlsx, .ods or .xls"
            )
    if codec is None:
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError as error:
            codec = encoding or _code_page(data)
            if codec is None:
                line = data.count(b"\n", 0, error.start) + 1
                raise MarketError(
                    f"line {line} is not UTF-8, and its code page is unclear; give --encoding"
                ) from None
        if encoding is None:
            notices.append(
                f"{path.name}: not UTF-8, so read as {codec}; --encoding overrides that."
            )
    try:
        return data.decode(codec).lstrip("\ufeff")
    except LookupError:
        raise MarketError(f"unknown encoding {brief(codec)}") from None
    except UnicodeError as error:
        raise MarketError(f"it is not valid {codec} ({error}); give --encoding") from None


def _code_page(data: bytes) -> str | None:
    """Tell Japanese from Western text: accents stand alone among letters, and kanji do not."""
    as_utf_8 = data.decode("utf-8", "replace")
    if len(as_utf_8) - len(as_utf_8.encode("ascii", "ignore")) >= 2 * as_utf_8.count("\ufffd"):
        return None  # mostly UTF-8, so it is damaged rather than in a code page
    for codec, typical in (
        ("cp932", r"[\u3000-\u9fff\uff01-\uff5e]{2,}|(?<![A-Za-z])[\u3000-\u9fff](?![A-Za-z])"),
        ("cp1252", r"(?<![^\0-\x7f])[^\0-\x7f]{1,2}(?![^\0-\x7f])"),
    ):
        try:
            text = data.decode(codec)
        except UnicodeDecodeError:
            continue
        foreign = len(text) - len(text.encode("ascii", "ignore"))
        if sum(map(len, re.findall(typical, text))) >= 0.8 * foreign:
            return codec
    return None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write a file or folder to, which takes the place of `path` on success."""
    with naming(path):
        if path.exists() and not (path.is_file() or path.is_dir()):  # a pipe or a device
            yield path
            return
        target = path.resolve()
        draft = target.with_name(f".{uuid4().hex}.part")
        try:
            yield draft
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            if draft.is_dir():
                shutil.rmtree(draft)
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as draft:
        draft.write_bytes(encoded(text, encoding))


def encoded(text: str, encoding: str) -> bytes:
    try:
        return text.encode(encoding)
    except UnicodeEncodeError as error:
        raise MarketError(f"a name holds {text[error.start]!a}, which is not a character") from None
