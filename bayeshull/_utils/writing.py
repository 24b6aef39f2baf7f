"""Writing a job's files so that none is left half written, no earlier result is lost, and no input is overwritten."""

import csv
import io
import os
import re
import shutil
import signal
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bayeshull.errors import InputError

type Writer = Callable[[Path], object]

_STAGING_PREFIX = ".writing-"
# A staging folder this old was left by a run that was killed.
_ABANDONED_S = 3600
_LONGEST_STEM = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]")
_FORMULA = re.compile(r"[=+\-@\t\r](?![\d.]*$)")


def as_text[T](cell: T) -> T | str:
    """An apostrophe keeps a spreadsheet from running text that starts like a formula. Our reader drops it."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([as_text(cell) for cell in row] for row in rows)
    return text.getvalue()


def distinct_names(names: Sequence[str], paths: Sequence[Path]) -> list[str]:
    """A name that stands twice is followed by as much of its file's path as tells it apart."""
    found = []
    for name, path in zip(names, paths, strict=True):
        alike = [other.resolve() for same_name, other in zip(names, paths, strict=True) if same_name == name]
        found.append(f"{name} ({path.resolve().relative_to(os.path.commonpath(alike))})" if len(alike) > 1 else name)
    return found


def file_stems(names: Sequence[str]) -> list[str]:
    """One for each distinct name, safe on any file system. Those that would be alike end in the name's checksum."""
    stems = ["-".join(re.findall(r"[^\W_]+", name.casefold()))[:_LONGEST_STEM] or "ship" for name in names]
    return [
        f"{stem}-{zlib.crc32(name.encode()):08x}" if stems.count(stem) > 1 or _WINDOWS_DEVICE.fullmatch(stem) else stem
        for name, stem in zip(names, stems, strict=True)
    ]


def text_writer(text: str) -> Writer:
    return bytes_writer(text.encode())


def bytes_writer(content: bytes) -> Writer:
    return lambda path: path.write_bytes(content)


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Through links and letter case too."""
    return any(
        path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other))
        for other in others
    )


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Make the folder, and refuse it if the files cannot be written there. Call this before a long job."""
    protected = list(inputs)
    for target in (folder / name for name in names):
        if is_among(target, protected):
            raise InputError(f"{target}: this input would be overwritten. Choose another output folder.")
        if target.is_dir():
            raise InputError(f"{target}: a folder stands where a file must go. Choose another output folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _staging_in(folder) as staging:
            (staging / "trial").touch()
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). Choose another output folder.") from None


def write_files(folder: Path, writers: Mapping[str, Writer], inputs: Iterable[Path]) -> None:
    """Write every file aside and on to the disk, and only then move them all into place."""
    check_folder(folder, writers, inputs)
    for left in folder.glob(f"{_STAGING_PREFIX}*"):
        # Another run may be clearing up too.
        with suppress(OSError):
            if time.time() - left.lstat().st_mtime > _ABANDONED_S:
                shutil.rmtree(left)
    try:
        with _staging_in(folder) as staging:
            for name, write in writers.items():
                write(staging / name)
                with (staging / name).open("r+b") as file:
                    os.fsync(file.fileno())
            with _signals_held():
                _move_in(staging, folder, list(writers))
    except OSError as error:
        raise InputError(
            f"{folder}: the files could not be written ({error.strerror or error}), and any earlier ones are as "
            "they were. Free some space, close them in other programs, or choose another folder."
        ) from None


@contextmanager
def _staging_in(folder: Path) -> Iterator[Path]:
    """Make a folder that goes when the block ends.

    Not by `tempfile`. On Windows its folders are private, and so stays a file moved out of one. It also takes a refusal
    there for a clash of names, and tries billions more.
    """
    staging = folder / f"{_STAGING_PREFIX}{uuid.uuid4().hex[:12]}"
    staging.mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _move_in(staging: Path, folder: Path, names: list[str]) -> None:
    """If one cannot be replaced, those before it are put back."""
    for name in (file_name for file_name in names if (folder / file_name).exists()):
        try:
            (staging / f"earlier-{name}").hardlink_to(folder / name)
        except OSError:
            shutil.copy2(folder / name, staging / f"earlier-{name}")
    for number, name in enumerate(names):
        try:
            (staging / name).replace(folder / name)
        except OSError:
            for moved in names[:number]:
                with suppress(OSError):
                    earlier = staging / f"earlier-{moved}"
                    earlier.replace(folder / moved) if earlier.exists() else (folder / moved).unlink()
            raise


@contextmanager
def _signals_held() -> Iterator[None]:
    """An interrupt or a request to stop waits until the block is done."""
    caught: list[int] = []
    kinds = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers: dict[int, Any] = {
        kind: signal.signal(kind, lambda number_caught, _: caught.append(number_caught)) for kind in kinds
    }
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, signal.SIG_DFL if handler is None else handler)
        for kind in caught[:1]:
            signal.raise_signal(kind)


def check_picture_name(path: Path) -> None:
    suffixes = (".png", ".svg", ".pdf")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: not a picture's name. End it in one of {', '.join(suffixes)}.")
