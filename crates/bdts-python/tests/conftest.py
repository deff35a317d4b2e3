import os

import pytest

import bdts

# Before any framework is imported.
os.environ.update(
    LANGSMITH_TRACING="false",
    LANGCHAIN_TRACING_V2="false",
    OPENAI_AGENTS_DISABLE_TRACING="1",
    HF_HUB_OFFLINE="1",
    NO_PROXY="127.0.0.1",
    RAY_USAGE_STATS_ENABLED="0",
    # With this, Ray binds to loopback, as it does on a laptop.
    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
)


@pytest.fixture
def store(tmp_path):
    with bdts.Store(tmp_path / "traces.db") as opened:
        yield opened
