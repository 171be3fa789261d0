"""Compiled programs outlive the process."""

import os
import subprocess
import sys
import threading
import time

import jax
import pytest

import greyjax as gj
from greyjax._engine.runtime import fingerprint, store
from tests.samples import top20_training

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")

SCRIPT = """
import sys, jax, greyjax as gj
before, events = dict(jax.config.values), []
jax.monitoring.register_event_duration_secs_listener(lambda event, _, **__: events.append(event))
data, tuner = gj.datasets.top20_co2().query("ds <= 2013"), gj.Polished(gj.GA(population=16, generations=5))
frame = gj.forecast(data, 2, eval(sys.argv[1]), tuner=tuner)
assert before == {name: jax.config.values[name] for name in before}
made = sum("backend_compile" in event or "to_mlir" in event for event in events)
print(made, frame.iloc[:, 2:].sum().tolist())
"""


@pytest.fixture
def folder(tmp_path, monkeypatch, forget):
    monkeypatch.setenv("GREYJAX_CACHE", str(tmp_path))
    forget()
    return tmp_path / "programs"


def drift(**options):
    return gj.forecast([1, 2, 3], 1, gj.Drift(), **options)["Drift"].item()


def start(model):
    return subprocess.Popen([sys.executable, "-c", SCRIPT, model], stdout=subprocess.PIPE, text=True)


def outcome(process):
    """How much a process lowered and compiled, and its forecasts."""
    count, values = process.communicate(timeout=500)[0].split(" ", 1)
    return int(count), values


def test_a_new_process_compiles_nothing_after_two_raced_to_fill_the_store(folder):
    model = "gj.GM11(background=(0, 1))"
    (first, values), (_, twins) = map(outcome, [start(model), start(model)])
    assert first > 0
    assert outcome(start(model)) == (0, values) == (0, twins)
    assert {path.suffix for path in folder.iterdir()} == {".program"}


@pytest.mark.usefixtures("optimised")
def test_a_new_process_loads_the_default_model_as_users_compile_it():
    # The suite's own store will do, and spares the test of the installed package this compilation.
    frame = gj.forecast(top20_training(), 2, gj.AutoGrey())
    assert outcome(start("gj.AutoGrey()")) == (0, f"{frame.iloc[:, 2:].sum().tolist()}\n")


def test_what_came_out_of_jaxs_own_cache_is_stored_whole(folder, forget, tmp_path, monkeypatch):
    script = "import greyjax as gj; print(gj.forecast([1, 2, 4, 8], 1, gj.DGM11())['DGM11'].round(6).item())"
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path / "jax"))
    monkeypatch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    for place in ("off", str(tmp_path), str(tmp_path)):
        monkeypatch.setenv("GREYJAX_CACHE", place)
        assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=300) == "16.0\n"


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-9] + b"x" + b[-8:]]
)
def test_a_damaged_entry_is_repaired(folder, forget, damage):
    drift()
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert store.load(entry.stem) is None
    forget()
    assert drift() == 4
    assert store.load(entry.stem)


def test_an_entry_that_does_not_load_is_replaced(folder, forget):
    drift()
    (entry,) = folder.iterdir()
    store.save(entry.stem, b"whole, and no program")
    forget()
    assert drift() == 4
    assert len(store.load(entry.stem)) > 1000


def test_our_source_the_processor_jax_its_settings_and_a_users_code_all_key_an_entry(
    folder, forget, monkeypatch, tmp_path
):
    def entries(**options):
        forget()
        assert drift(**options) == 4
        return len(list(folder.iterdir()))

    monkeypatch.setattr(fingerprint, "installation", fingerprint.installation.__wrapped__)
    assert [entries(), entries()] == [1, 1]
    assert [entries(loss=lambda a, p, k=k: k * abs(a - p)) for k in (2.0, 2.0, 2.0 + 1e-15)] == [2, 2, 3]
    with jax.default_matmul_precision("highest"):
        assert entries() == 4
    monkeypatch.setattr(fingerprint, "_processor", lambda: ["another"])
    assert entries() == 5
    monkeypatch.setattr(jax, "__version__", jax.__version__ + ".1")
    assert entries() == 6

    monkeypatch.setattr(fingerprint, "_PACKAGE", tmp_path)
    for text, changed_at, count in [("1", 0, 7), ("2", 0, 8), ("edited since the import", time.time(), 8)]:
        (tmp_path / "source.py").write_text(text)
        os.utime(tmp_path / "source.py", (changed_at, changed_at))
        assert entries() == count


def test_the_store_is_bounded_and_keeps_what_was_used_last(folder, monkeypatch):
    monkeypatch.setattr(store, "MOST_BYTES", 3500)
    for age, key in enumerate("abc"):
        store.save(key, bytes(1000))
        os.utime(folder / f"{key}.program", (age, age))
    (folder / "left.partial").touch()
    os.utime(folder / "left.partial", (0, 0))
    assert store.load("a")
    store.save("d", bytes(1000))
    assert sorted(path.stem for path in folder.iterdir()) == ["a", "c", "d"]


def test_a_reader_sees_all_of_an_entry_or_none(folder):
    payloads = [bytes([fill]) * 200_000 for fill in range(4)]
    store.save("key", payloads[0])
    writers = [
        threading.Thread(target=lambda p=p: [store.save("key", p) for _ in range(30)]) for p in payloads
    ]
    for writer in writers:
        writer.start()
    while any(writer.is_alive() for writer in writers):
        assert store.load("key") in payloads
    assert [path.name for path in folder.iterdir()] == ["key.program"]


@posix_only
def test_the_store_is_private_and_unused_if_others_can_write_to_it(folder):
    store.save("key", b"code")
    entry = folder / "key.program"
    assert (folder.stat().st_mode | entry.stat().st_mode) & 0o077 == 0
    entry.chmod(0o666)
    assert store.load("key") is None
    entry.chmod(0o600)
    folder.chmod(0o777)
    assert store.load("key") is None
    assert drift() == 4
    assert list(folder.iterdir()) == [entry]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's folders")
@pytest.mark.parametrize(
    ("setting", "place"),
    [
        ({}, "greyjax/programs"),
        ({"GREYJAX_CACHE": "off"}, None),
        ({"JAX_ENABLE_COMPILATION_CACHE": "false"}, None),
        ({"JAX_COMPILATION_CACHE_DIR": "{}/jax"}, "jax/greyjax/programs"),
        ({"GREYJAX_CACHE": "{}/mine", "JAX_COMPILATION_CACHE_DIR": "{}/jax"}, "mine/programs"),
        ({"GREYJAX_CACHE": "/dev/null/nowhere"}, None),
    ],
)
def test_where_the_store_is(setting, place, tmp_path, monkeypatch, forget):
    for name in ("GREYJAX_CACHE", "JAX_COMPILATION_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    for name, value in (setting | {"XDG_CACHE_HOME": "{}"}).items():
        monkeypatch.setenv(name, value.format(tmp_path))
    forget()
    assert drift() == 4
    assert [entry.parent for entry in tmp_path.rglob("*.program")] == ([tmp_path / place] if place else [])
