import pytest


@pytest.fixture
def unoptimised(monkeypatch):
    """The compiler is then ten times as quick."""
    monkeypatch.setenv("CC", "cc -O0")
