"""What every stored result has, and the writers of its files."""

import hashlib
import json
import sys
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull._utils.second_process import begun_aside
from bayeshull._utils.writing import Writer, as_text, bytes_writer, is_among, text_writer, write_files
from bayeshull.errors import InputError

RESULT_FORMAT = 2
_NETCDF_LOCK = threading.Lock()
_COMPRESSION, _LEAST_COMPRESSED_BYTES = {"zlib": True, "complevel": 4, "shuffle": True}, 15_000
_WORTH_A_PROCESS_BYTES = 30e6
_LIBRARIES = ("bayeshull", "pymc", "nutpie", "arviz", "numba", "numpy", "scipy", "xarray")


def csv_writer(table: pd.DataFrame) -> Writer:
    texts = {name: table[name].map(as_text) for name in table.select_dtypes(exclude=["number", "bool"])}
    return lambda path: table.assign(**texts).to_csv(path, index=False, float_format="%.8g", lineterminator="\n")


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def netcdf_of(tree: xr.DataTree) -> bytes:
    """The file is made in memory, because HDF5 does not fail cleanly on a full disk."""
    encoding = {node.path: _compression(node) for node in tree.subtree}
    # Beside a Dask client, xarray would take a lock on the cluster, which fails for a file in memory.
    dask = sys.modules.get("dask")
    with _NETCDF_LOCK, dask.config.set(scheduler="synchronous") if dask else nullcontext():
        return bytes(tree.to_netcdf(engine="h5netcdf", encoding=encoding))


def _compression(node: xr.DataTree) -> dict[Hashable, dict[str, Any]]:
    """Of the large arrays alone, since a compressed one takes some room of its own."""
    numbers = {name: values for name, values in node.data_vars.items() if values.dtype.kind in "fiu"}
    return {name: dict(_COMPRESSION) for name, values in numbers.items() if values.nbytes >= _LEAST_COMPRESSED_BYTES}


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

    def _write(self, folder: Path, prepare: Callable[[], Mapping[str, Writer]], optional: Iterable[str] = ()) -> None:
        """`prepare` gives the writers of the other files. While it draws the plots, a large tree is packed aside."""
        pack = partial(netcdf_of, self.tree)
        with begun_aside(pack) if self.tree.nbytes > _WORTH_A_PROCESS_BYTES else nullcontext(pack) as packed:
            writers = prepare()
            common = bytes_writer(packed()), text_writer(json_text(self.summary))
        write_files(folder, {**writers, **dict(zip(self.file_names, common, strict=True))}, self.input_paths)
        set_aside_stale(folder, [name for name in optional if name not in writers], self.input_paths)


def set_aside_stale(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
    """A file that an earlier result left would pass for this one's, so it is renamed."""
    for stale in (folder / name for name in names):
        if stale.is_file() and not is_among(stale, inputs):
            stale.replace(stale.with_stem(f"{stale.stem}-of-an-earlier-fit"))


def open_result(path: str | Path) -> tuple[xr.DataTree, Path]:
    """Return all that a stored result holds, and its file. A folder stands for the result.nc in it."""
    file = Path(path, "result.nc") if Path(path).is_dir() else Path(path)
    if not file.is_file():
        raise InputError(f"{file}: no such file. Name the result.nc that a command wrote.")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{file}: this is no stored result, or a damaged one ({error}). Run the command again."
        ) from None
    if tree.attrs.get("format", 0) > RESULT_FORMAT:
        raise InputError(
            f"{file}: this bayeshull reads format {RESULT_FORMAT}, not {tree.attrs['format']}. Upgrade it."
        )
    return tree, file
