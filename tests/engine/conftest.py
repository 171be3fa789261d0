from contextlib import contextmanager

import jax
import pytest

from greyjax._engine.runtime import programs


@pytest.fixture
def compilations(monkeypatch):
    """A context that lists what XLA compiles within it. The store is then off, so nothing hides there."""

    @contextmanager
    def counting():
        monkeypatch.setenv("GREYJAX_CACHE", "off")
        seen = []

        def listener(event, duration, **details):
            if event.endswith("backend_compile_duration"):
                seen.append(details.get("fun_name"))

        jax.monitoring.register_event_duration_secs_listener(listener)
        try:
            yield seen
        finally:
            jax.monitoring.unregister_event_duration_listener(listener)

    return counting


@pytest.fixture
def forget(monkeypatch):
    """Empty the memory of programs, as a new process would find it."""

    def now(most=programs.MOST_PROGRAMS):
        monkeypatch.setattr(programs, "_programs", programs._LRUCache(most))
        monkeypatch.setattr(programs, "_calls", programs._LRUCache(1024))

    return now
