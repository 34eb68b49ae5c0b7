"""Data files that the project does not carry: from disk or by download."""

import csv
import hashlib
import json
import os
import re
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from warpfit_study.plumbing.sources import ROOT

_BUSY = (408, 429, 500, 502, 503, 504)
_PAUSES, _LONGEST_PAUSE = (1, 3, 9), 60  # seconds


class Source(NamedTuple):
    """One outside file, and where to look for it."""

    name: str
    sha256: str
    url: str
    folder: str
    mirror: str | None

    @property
    def path(self) -> Path:
        """Where the workflow reads it."""
        return Path(self.folder, self.name)

    def local_copy(self) -> Path | None:
        """The file in the data folder, or else in the mirror, once its checksum is verified."""
        places = [self.path] if self.mirror is None else [self.path, Path(self.mirror, self.name)]
        found = next((place for place in places if place.is_file()), None)
        if found is not None:
            self.verify(found, str(found))
        return found

    def verify(self, file: Path, origin: str) -> None:
        """A wrong checksum is always an error."""
        actual = hashlib.sha256(file.read_bytes()).hexdigest()
        if actual != self.sha256:
            raise ValueError(
                f"{origin} has the wrong checksum: its SHA-256 is {actual}, not {self.sha256}. "
                "Remove or replace it."
            )

    @property
    def advice(self) -> str:
        """How to get the file."""
        origin = self.url or "the cut that data/README.md describes"
        return (
            f"Save {origin} as {self.path}, or name a folder that holds it with "
            "--config data_mirror=DIR. The next run picks it up."
        )


def mirror_of(config: Mapping[str, Any]) -> str | None:
    """The folder that may hold copies."""
    shared = os.getenv("WARPFIT_SHARED")
    return config["data_mirror"] or (shared and os.path.join(shared, "data")) or None


def configured_sources(config: Mapping[str, Any]) -> dict[str, Source]:
    """The authors' files: those of the config's list, with the columns name, sha256 and url."""
    mirror, listed = mirror_of(config), Path(config["downloads"])
    with open(listed if listed.exists() else ROOT / listed, newline="") as file:
        rows = list(csv.DictReader(file))
    return {row["name"]: Source(**row, folder=config["data_folder"], mirror=mirror) for row in rows}


def _place(name: str, url: str) -> str:
    """Where a set's file is kept: one of GitHub under its repository and path, less the commit."""
    if not url:
        return f"benchmark/cuts/{name}.csv"
    owner, repository, _commit, *path = url.split("/")[3:]
    return "/".join(["benchmark", owner, repository, *path])


def sources_of(name: str, config: Mapping[str, Any]) -> list[Source]:
    """One of the authors' files, or the files of a set of the benchmark."""
    if name in (of_authors := configured_sources(config)):
        return [of_authors[name]]
    with open(ROOT / "data" / "benchmark.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == name]
    if not rows:
        raise ValueError(f"There is no outside file or data set {name!r}.")
    places = (config["data_folder"], mirror_of(config))
    return [Source(_place(name, row["url"]), row["sha256"], row["url"], *places) for row in rows]


def fetched(name: str, config: Mapping[str, Any]) -> dict[str, Path] | None:
    """The files of `sources_of` by name, or None if one cannot be had."""
    sources, rules = sources_of(name, config), (config["external_data"], config["download_timeout"])
    if not all(fetch(source, *rules) for source in sources):
        return None
    return {source.path.name: source.path for source in sources}


def at_hand(name: str, config: Mapping[str, Any]) -> dict[str, Path]:
    """The same without a download, which a compute node may not be able to make."""
    found = {}
    for source in sources_of(name, config):
        if (path := source.local_copy()) is None:
            raise FileNotFoundError(f"{source.path} is gone. {source.advice}")
        found[source.path.name] = path
    return found


def fetch(source: Source, mode: str, timeout: float) -> bool:
    """Put the file in the data folder. False if it cannot be had and `mode` allows that."""
    found = source.local_copy()
    reason = "external_data is offline" if source.url else "it has no address"
    if found == source.path:
        return True
    source.path.parent.mkdir(parents=True, exist_ok=True)
    draft = source.path.with_name(f".{source.path.name}.{os.getpid()}.part")
    try:
        if found is not None:
            shutil.copyfile(found, draft)
        elif mode != "offline" and source.url:
            reason = _download(source.url, draft, timeout)
        if found is not None or not reason:
            source.verify(draft, source.url if found is None else str(found))
            draft.replace(source.path)
            return True
    finally:
        draft.unlink(missing_ok=True)
    message = f"{source.name} is not available ({reason})."
    if mode == "require":
        raise FileNotFoundError(f"{message} {source.advice}")
    print(f"{message} {source.advice}")
    return False


def _download(url: str, target: Path, timeout: float) -> str:
    """The reason why it failed, or nothing. A busy or interrupted server is asked again."""
    import pooch
    from urllib3.exceptions import ProtocolError, ReadTimeoutError

    for pause in (*_PAUSES, None):
        try:
            pooch.HTTPDownloader(timeout=timeout)(url, str(target), None)
            break
        except OSError as error:
            reply = getattr(error, "response", None)
            status = getattr(reply, "status_code", None)
            # requests wraps a ProtocolError if a connection is dropped, and a MaxRetryError if
            # none could be made. Only the first is worth another try.
            is_cut_off = any(
                isinstance(one, ProtocolError | ReadTimeoutError) for one in error.args
            )
            if pause is None or not (is_cut_off or status in _BUSY):
                return f"the download failed: {status or type(error).__name__}"
            asked = str(getattr(reply, "headers", {}).get("Retry-After", ""))
            time.sleep(min(int(asked), _LONGEST_PAUSE) if asked.isdecimal() else pause)
    with target.open("rb") as file:
        if re.search(rb"(?i)<!doctype html|<html", file.read(1000)):
            return "the server sent a web page in its place, such as the login page of a network"
    return ""


def was_found(status: str | Path) -> bool:
    """What a status file of the rule `fetch` says."""
    return bool(json.loads(Path(status).read_text())["found"])
