"""Keeping compiled programs from one run to the next."""

import os
import warnings

import platformdirs

FOLDER = "JAX_COMPILATION_CACHE_DIR"


def enable() -> None:
    """Point JAX at the user's cache folder. JAX reads these settings when it is imported."""
    # A cache that is read-only, full or damaged costs time and nothing else.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if os.environ.get("JAX_ENABLE_COMPILATION_CACHE", "").lower() in ("0", "false", "no", "off"):
        return
    if FOLDER not in os.environ:
        folder = platformdirs.user_cache_path("greyjax", appauthor=False) / "jax"
        try:
            # Whoever can write here can run code as this user.
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            return
        os.environ[FOLDER] = str(folder)
    # By default JAX keeps only what took a second to compile, and a run is made of smaller programs.
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
