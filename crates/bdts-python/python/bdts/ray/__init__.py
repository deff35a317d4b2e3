"""Compaction of recorded runs with Ray Data. It needs the extra `bdts[ray]`."""

from ._batch import compact_batch
from ._jsonl import read_jsonl, write_jsonl

__all__ = ["compact_batch", "read_jsonl", "write_jsonl"]
