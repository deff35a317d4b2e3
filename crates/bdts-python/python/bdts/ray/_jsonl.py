"""JSONL in and out as text. Ray's own readers end the job at one bad line, and respell the rest."""

import json
import os
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import ray.data
from ray.data.block import BlockAccessor
from ray.data.datasource import BlockBasedFileDatasink, FileBasedDatasource

from .. import _native
from .._errors import InputError

Path = str | os.PathLike[str]

_BLOCK_CHARACTERS = 8 << 20
_SCHEMA = pa.schema([("text", pa.large_string()), ("error", pa.string())])


def read_jsonl(paths: Path | Sequence[Path], **arguments: Any) -> ray.data.Dataset:
    """A row for each line that isn't blank, with the columns "text" and "error".

    Files are decoded as `bdts compact --dataset` decodes them. `arguments` go to Ray's
    `FileBasedDatasource`, such as `filesystem` or `include_paths`.
    """
    each = [paths] if isinstance(paths, str | os.PathLike) else paths
    source = _Source([os.fspath(it) for it in each], **arguments)
    dataset: ray.data.Dataset = ray.data.read_datasource(source)
    return dataset


def write_jsonl(dataset: ray.data.Dataset, folder: Path, **arguments: Any) -> None:
    """Writes each row's "text" as a line. A bad row's line is `{"error": ..., "text": ...}`.

    `arguments` go to Ray's `BlockBasedFileDatasink`, such as `filesystem` or `mode`.
    """
    dataset.write_datasink(_Sink(os.fspath(folder), file_format="jsonl", **arguments))


class _Source(FileBasedDatasource):
    def _read_stream(self, f: pa.NativeFile, path: str) -> Iterator[pa.Table]:
        rows, size = [], 0
        try:
            for number, (text, fault) in enumerate(_native.Lines(f), 1):
                if text:
                    rows.append(
                        {"text": text, "error": fault and f"{path}, line {number}: {fault}"}
                    )
                    size += len(text)
                if size >= _BLOCK_CHARACTERS:
                    yield pa.Table.from_pylist(rows, _SCHEMA)
                    rows, size = [], 0
        except InputError as error:
            rows.append({"text": "", "error": f"the rest of {path} can't be read: {error}"})
        yield pa.Table.from_pylist(rows, _SCHEMA)


class _Sink(BlockBasedFileDatasink):
    def write_block_to_file(self, block: BlockAccessor, file: pa.NativeFile) -> None:
        for row in block.to_arrow().to_pylist():
            text, error = row["text"], row.get("error")
            line = text if error is None else json.dumps({"error": error, "text": text})
            file.write(f"{line}\n".encode())
