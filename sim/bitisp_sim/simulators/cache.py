"""The build cache. An entry is a folder named by a hash, and it is either complete or absent."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from bitisp.io.files import naming


def cache_folder() -> Path:
    return Path(os.environ.get("BITISP_CACHE") or user_cache_path("bitisp")).absolute()


def digest(parts: Iterable[str | bytes]) -> str:
    total = hashlib.sha256()
    for part in parts:
        data = os.fsencode(part)
        total.update(len(data).to_bytes(8) + data)
    return total.hexdigest()[:24]


def cached(
    kind: str, key: Iterable[str | bytes], product: str, build: Callable[[Path], None]
) -> Path:
    """The file `product` of the entry for `key`. If it is missing, `build` fills an empty folder.

    One process builds while the others wait. The folder gets its name only when it is done, so
    an interrupted build leaves nothing that could be taken for an entry.
    """
    entry = cache_folder() / f"{kind}-{digest(key)}"
    if (entry / product).exists():
        return entry / product
    with naming(entry.parent, "use the build cache (set BITISP_CACHE)"):
        entry.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(entry.with_suffix(".lock")):
            if not (entry / product).exists():
                # A killed build's compilers may outlive it, so each attempt has its own folder.
                for stale in [entry, *entry.parent.glob(f"{entry.name}.*.partial")]:
                    shutil.rmtree(stale, ignore_errors=True)
                partial = entry.with_suffix(f".{os.urandom(4).hex()}.partial")
                partial.mkdir()
                try:
                    build(partial)
                    partial.rename(entry)
                finally:
                    shutil.rmtree(partial, ignore_errors=True)
    return entry / product
