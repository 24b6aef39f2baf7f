"""Getting a file's bytes and text, from the disk or from a stored result, and noting what had to be assumed."""

import codecs
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from bayeshull.errors import InputError

LARGEST_FILE_MB = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]
# In text of a Latin alphabet, few of the letters beyond ASCII stand side by side.
_MOST_LATIN_RUN = 3

_STORED: ContextVar[Mapping[Path, bytes] | None] = ContextVar("stored files", default=None)
_IS_LENIENT = ContextVar("lenient", default=False)
_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)


@contextmanager
def stored_files(contents: Mapping[Path, bytes], lenient: bool = False) -> Iterator[None]:
    """Read these, and nothing from the disk. If `lenient`, a workbook's marks are not seen, as in format 1."""
    token, leniency = _STORED.set(contents), _IS_LENIENT.set(lenient)
    try:
        yield
    finally:
        _STORED.reset(token)
        _IS_LENIENT.reset(leniency)


def is_lenient() -> bool:
    return _IS_LENIENT.get()


class LikelyMistake(str):
    """A note of something that is likely to make the result wrong."""

    __slots__ = ()


@contextmanager
def reading_notes() -> Iterator[list[str]]:
    """Gathers what the readers skip or assume, for the job's warnings."""
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def note(text: str) -> None:
    if (notes := _NOTES.get()) is not None and text not in notes:
        notes.append(text)


def flag_mistake(text: str) -> None:
    note(LikelyMistake(text))


@contextmanager
def mistakes_with_any_refusal() -> Iterator[None]:
    """A refusal ends the job before its warnings are shown, and a hidden or struck-out row may be its cause."""
    earlier = len(notes_so_far())
    try:
        yield
    except InputError as error:
        likely_mistakes = (text for text in notes_so_far()[earlier:] if isinstance(text, LikelyMistake))
        raise InputError(*error.problems, *likely_mistakes) from None


def notes_so_far() -> list[str]:
    return list(_NOTES.get() or ())


def stored_bytes(path: Path) -> bytes | None:
    return (_STORED.get() or {}).get(path)


def is_present(path: Path) -> bool:
    return path.is_file() if (stored := _STORED.get()) is None else path in stored


def read_bytes(path: Path) -> bytes:
    if (stored := _STORED.get()) is not None:
        if path not in stored:
            raise InputError(f"{path}: the stored result does not hold this file. Assess the ship again.")
        return stored[path]
    most = LARGEST_FILE_MB * 10**6
    try:
        with path.open("rb") as file:
            content = file.read(most + 1) if path.stat().st_size <= most else None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name; paths in a ship file are relative to it.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({cause}). Name a file that you may read.") from None
    if content is None or len(content) > most:
        raise InputError(f"{path}: the file is over the limit of {LARGEST_FILE_MB} MB. Split it, or reduce it.")
    return content


def decoded(path: Path, content: bytes) -> str:
    """By its byte-order mark, or else as UTF-16, UTF-8 or a Windows code page. Only the last is a guess, and noted."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if encoding is None and max(even, odd) > len(content[:2000]) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text = "\0" if encoding else _in_code_page(path, content, content.count(b"\n", 0, error.start) + 1)
    if "\0" in text:
        raise InputError(f"{path}: this is not text, or it is damaged. Save it again: a table as 'CSV UTF-8' or xlsx.")
    return text.removeprefix("\ufeff").rstrip("\x1a")


def _in_code_page(path: Path, content: bytes, line: int) -> str:
    from charset_normalizer import from_bytes

    mostly = content.decode(errors="replace")
    if sum(letter > "\x7f" for letter in mostly) > 3 * mostly.count("\ufffd"):
        raise InputError(f"{path}, line {line}: this line is not UTF-8, though the rest is. Type it again, and save.")
    runs = bytes(byte > 127 for byte in content[:1_000_000]).split(b"\0")
    is_latin = max(map(len, runs)) <= _MOST_LATIN_RUN and not set(content) & {0x81, 0x8D, 0x8F, 0x90, 0x9D}
    best = None if is_latin else from_bytes(content, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    if not is_latin and best is None:
        return "\0"
    encoding = best.encoding if best else _CODE_PAGES[0]
    note(f"{path}, line {line}: this is not UTF-8, so it is read as {encoding}. If names look wrong, save it as UTF-8.")
    return content.decode(encoding)
