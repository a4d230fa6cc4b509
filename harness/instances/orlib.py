"""Finds the files of OR-Library and TSPLIB on disk, checks their content, and downloads the missing ones."""

import hashlib
import http.client
import os
import time
import urllib.request
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.instances.own_file import OwnFile
from harness.instances.problem_type import LoadedInstance
from harness.instances.registry import collection_of, token_hashes
from harness.readers.text import InputText, read_text
from harness.system.console import Notify, counted
from solvers.errors import InputError
from solvers.files import cache_folder, write_atomically

# Among the sources of a download, these two stand for the addresses of whichever collection a file belongs to.
_LIBRARY = "its library"
_MIRROR = "its mirror"
SILENCE_SECONDS = 15.0  # a server that sends nothing for this long is given up
MAX_SECONDS_PER_FILE = 300.0
_MAX_BYTES_PER_FILE = 32 * 2**20
_CHUNK_BYTES = 2**16
_WHITESPACE_TO_SPACES = bytes.maketrans(b"\t\n\r\f\v", b"     ")


def data_folder(data_dir: str | None) -> Path:
    """Return the folder for published files: `data_dir`, or else MKCP_DATA_DIR, or else a folder in the cache."""
    chosen = data_dir or os.environ.get("MKCP_DATA_DIR")
    return Path(chosen).expanduser() if chosen else cache_folder() / "orlib"


def tokens_sha256(content: bytes) -> str:
    """Hash a file's tokens joined by single spaces, since the origin and the mirror may lay them out differently."""
    characters = np.frombuffer(content.translate(_WHITESPACE_TO_SPACES).strip(), np.uint8)
    keep = characters != ord(" ")
    keep[1:] |= keep[:-1].copy()  # also keep the first space after each token
    return hashlib.sha256(characters[keep]).hexdigest()


def file_name(name: str) -> str:
    """Return the name of a published instance's file, such as scp41.txt or pcb3038.tsp."""
    return name + collection_of(name).library.suffix


def read_checked(name: str, folder: Path) -> InputText:
    """Return the text of the published file `name` in the folder. Raise InputError if it has the wrong content."""
    text = read_text(folder / file_name(name))
    if tokens_sha256(text.content) != token_hashes()[name]:
        raise InputError(
            f"{text.path} is damaged: its content is not that of {collection_of(name).library.name}'s {name}. "
            "Replace it, or delete it so that it is downloaded again. "
            "To read a file of your own, use instances=files."
        )
    return text


def load(name: str, folder: Path) -> LoadedInstance:
    """Check and read a published file that is in the folder already."""
    own_file = OwnFile.before_reading(folder / file_name(name))
    loaded = collection_of(name).read(name, read_checked(name, folder))
    return loaded._replace(own_file=replace(own_file, k=loaded.k) if own_file else None)


def fetch_missing(names: Sequence[str], folder: Path, notify: Notify, folder_option: str = "data_dir=") -> None:
    """Download those of the named published files that the folder lacks. A file is checked before it is saved.

    MKCP_OFFLINE forbids downloads, and MKCP_ORLIB_URLS replaces the addresses that are tried. Error messages name
    `folder_option` as the way to choose another folder.
    """
    missing = [name for name in names if not (folder / file_name(name)).exists()]
    if not missing:
        return
    if os.environ.get("MKCP_OFFLINE", "") not in ("", "0"):
        raise InputError(f"MKCP_OFFLINE forbids downloads. {_manual_download_advice(missing, folder, folder_option)}")

    counts = Counter(collection_of(name).library.name for name in missing)
    files = " and ".join(counted(count, f"{library} file") for library, count in counts.items())
    notify(f"Downloading {files} to {folder}")
    sources = os.environ.get("MKCP_ORLIB_URLS", "").split() or [_LIBRARY, _MIRROR]
    for position, name in enumerate(missing):
        content, failures = _download_from_any(name, sources)
        if content is None:
            advice = _manual_download_advice(missing[position:], folder, folder_option)
            raise InputError(f"Could not download {name} ({'; '.join(failures)}). {advice}")
        try:
            write_atomically(folder / file_name(name), content)
        except OSError as error:
            raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another data_dir.") from error


def _download_from_any(name: str, sources: list[str]) -> tuple[bytes | None, list[str]]:
    """Try the sources in order. Return the file's content, or None if all failed, and a message for each failure.

    A source that fails is moved to the end of `sources`, which spares the next files the same wait.
    """
    failures: list[str] = []
    for source in list(sources):
        folder_url = _folder_url(source, name)
        if folder_url is None:
            continue
        try:
            return _download(f"{folder_url}/{file_name(name)}", token_hashes()[name]), failures
        except (OSError, ValueError, http.client.HTTPException) as error:
            failures.append(f"{folder_url}: {error}")
            sources.remove(source)
            sources.append(source)
    return None, failures


def _folder_url(source: str, name: str) -> str | None:
    """Return the address of the folder in which a source has this file, or None if it has no such folder."""
    collection = collection_of(name)
    built_in_urls = {_LIBRARY: collection.library.address, _MIRROR: collection.mirror}
    return built_in_urls.get(source, source.rstrip("/"))


def _download(url: str, expected_hash: str) -> bytes:
    """Return the content at this address. Raise ValueError if it is too large, too slow or has the wrong hash."""
    content = bytearray()
    deadline = time.monotonic() + MAX_SECONDS_PER_FILE
    with urllib.request.urlopen(url, timeout=SILENCE_SECONDS) as response:
        while chunk := response.read1(_CHUNK_BYTES):
            content += chunk
            if len(content) > _MAX_BYTES_PER_FILE or time.monotonic() > deadline:
                raise ValueError("the download does not end")
    if tokens_sha256(bytes(content)) != expected_hash:
        is_web_page = content.lstrip().startswith(b"<")
        raise ValueError("it sent a web page" if is_web_page else "the file is cut off or altered")
    return bytes(content)


def _manual_download_advice(names: Sequence[str], folder: Path, folder_option: str) -> str:
    """Return the sentences that tell the user how to get these files by hand."""
    file_names = ", ".join(map(file_name, names))
    addresses = dict.fromkeys(f"{_folder_url(_LIBRARY, name) or _folder_url(_MIRROR, name)}/" for name in names)
    return (
        f"Put these files in {folder}, or set {folder_option} to a folder that has them: {file_names}. "
        f"They are at {' and '.join(addresses)}"
    )
