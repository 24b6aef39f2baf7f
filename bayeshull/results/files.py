"""Writing a job's files so that none is left half written, and no input is overwritten."""

import hashlib
import json
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull.errors import InputError

type Writer = Callable[[Path], object]

RESULT_FORMAT = 1
_LIBRARIES = ("bayeshull", "pymc", "nutpie", "arviz", "numba", "numpy", "scipy", "xarray")


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Make the folder, and refuse it if the files cannot be written there. Call this before a long job."""
    protected = {path.resolve() for path in inputs}
    for target in (folder / name for name in names):
        if target.resolve() in protected:
            raise InputError(f"{target}: this input would be overwritten. Choose another output folder.")
        if target.is_dir():
            raise InputError(f"{target}: a folder stands where a file must go. Choose another output folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). Choose another output folder.") from None


def write_files(folder: Path, writers: Mapping[str, Writer], inputs: Iterable[Path]) -> None:
    """Write every file aside first, and only then move them into place."""
    check_folder(folder, writers, inputs)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as staging:
        for name, write in writers.items():
            write(Path(staging, name))
        for name in writers:
            Path(staging, name).replace(folder / name)


def csv_writer(table: pd.DataFrame) -> Writer:
    return lambda path: table.to_csv(path, index=False, float_format="%.8g", lineterminator="\n")


def text_writer(text: str) -> Writer:
    return lambda path: path.write_text(text, encoding="utf-8")


def bytes_writer(content: bytes) -> Writer:
    return lambda path: path.write_bytes(content)


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def netcdf_writer(tree: xr.DataTree) -> Writer:
    return lambda path: tree.to_netcdf(path, engine="h5netcdf")


def provenance(kind: str, seed: int, summary: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes at the root of every stored result."""
    return {
        "format": RESULT_FORMAT,
        "kind": kind,
        "seed": seed,
        "versions": json.dumps({library: version(library) for library in _LIBRARIES}),
        "trusted": int(summary["trusted"]),
        "summary": json_text(summary),
    }


def marked(table: pd.DataFrame, trusted: bool) -> pd.DataFrame:
    """A table from sampling that failed says so in every row."""
    return table if trusted else table.assign(warning="not to be trusted: sampling did not converge")


def inputs_dataset(sources: Mapping[str, bytes]) -> xr.Dataset:
    """The bytes of every file read, end to end."""
    contents = list(sources.values())
    return xr.Dataset(
        {
            "content": ("byte", np.frombuffer(b"".join(contents), dtype=np.uint8)),
            "size_bytes": ("file", [len(content) for content in contents]),
            "sha256": ("file", [hashlib.sha256(content).hexdigest() for content in contents]),
        },
        {"file": list(sources)},
    )


@dataclass(frozen=True, eq=False, repr=False)
class StoredResult:
    """A result whose `tree` is what result.nc holds."""

    tree: xr.DataTree
    input_paths: tuple[Path, ...] = ()
    file_names: ClassVar[tuple[str, str]] = ("result.nc", "summary.json")

    @property
    def summary(self) -> dict[str, Any]:
        """As summary.json."""
        return json.loads(self.tree.attrs["summary"])

    @property
    def trusted(self) -> bool:
        """Whether all the sampling passed its diagnostics."""
        return bool(self.tree.attrs["trusted"])

    def _rows(self, group: str) -> pd.DataFrame:
        return self.tree[group].to_dataset().to_dataframe().reset_index(drop=True)

    def _write(self, folder: Path, writers: Mapping[str, Writer], optional: Iterable[str] = ()) -> None:
        """An `optional` file that an earlier result left would pass for this one's, so it is renamed."""
        common = dict(
            zip(self.file_names, (netcdf_writer(self.tree), text_writer(json_text(self.summary))), strict=True)
        )
        write_files(folder, {**writers, **common}, self.input_paths)
        for stale in (folder / name for name in optional if name not in writers):
            if stale.is_file() and stale.resolve() not in map(Path.resolve, self.input_paths):
                stale.replace(stale.with_stem(f"{stale.stem}-of-an-earlier-fit"))
