"""Finding OR-Library's files on disk, and downloading the missing ones."""

import hashlib
import http.client
import os
import time
import urllib.request
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harness.instances.problem_type import LoadedInstance, PublishedFiles
from harness.instances.registry import problem_of_file, token_hashes
from harness.readers.text import InputText, read_text
from harness.system.console import Notify, counted
from solvers.errors import InputError
from solvers.files import cache_folder, write_atomically

ORIGIN = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files"
_MIRROR = ""  # among the sources, stands for the mirror of whichever problem a file belongs to
SILENCE_SECONDS = 15.0
FILE_SECONDS = 300.0
_MOST_BYTES = 32 * 2**20


def data_folder(data_dir: str | None) -> Path:
    chosen = data_dir or os.environ.get("MKCP_DATA_DIR")
    return Path(chosen).expanduser() if chosen else cache_folder() / "orlib"


def tokens_sha256(content: bytes) -> str:
    """The hash of the tokens joined by single spaces, since the origin and the mirror may lay them out differently."""
    characters = np.frombuffer(content.translate(bytes.maketrans(b"\t\n\r\f\v", b"     ")).strip(), np.uint8)
    keep = characters != ord(" ")
    keep[1:] |= keep[:-1].copy()
    return hashlib.sha256(characters[keep]).hexdigest()


def read_checked(name: str, folder: Path) -> InputText:
    text = read_text(folder / f"{name}.txt")
    if tokens_sha256(text.content) != token_hashes()[name]:
        raise InputError(
            f"{text.path} is damaged: its content is not that of OR-Library's {name}. Replace it, or delete it "
            "so that it is downloaded again. A file of your own goes through instances=files."
        )
    return text


def load(name: str, folder: Path) -> LoadedInstance:
    """Check and read a file of OR-Library that is in the folder already."""
    return _collection_of(name).read(name, read_checked(name, folder))


def fetch_missing(names: Sequence[str], folder: Path, notify: Notify, option: str = "data_dir=") -> None:
    """`option` is how the caller takes another folder."""
    missing = [name for name in names if not (folder / f"{name}.txt").exists()]
    if missing and os.environ.get("MKCP_OFFLINE", "") not in ("", "0"):
        raise InputError(f"MKCP_OFFLINE forbids downloads. {_by_hand(missing, folder, option)}")
    if missing:
        notify(f"Downloading {counted(len(missing), 'OR-Library file')} to {folder}")
    sources = os.environ.get("MKCP_ORLIB_URLS", "").split() or [ORIGIN, _MIRROR]
    for done, name in enumerate(missing):
        faults = []
        for source in list(sources):
            try:
                content = _download(f"{_for_file(source, name)}/{name}.txt", token_hashes()[name])
                break
            except (OSError, ValueError, http.client.HTTPException) as error:
                faults.append(f"{_for_file(source, name)}: {error}")
                sources.append(sources.pop(sources.index(source)))  # spare the other files the same wait
        else:
            by_hand = _by_hand(missing[done:], folder, option)
            raise InputError(f"Could not download {name} ({'; '.join(faults)}). {by_hand}")
        try:
            write_atomically(folder / f"{name}.txt", content)
        except OSError as error:
            raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another data_dir.") from error


def _for_file(source: str, name: str) -> str:
    """Return the address of the folder in which a source has this file."""
    return _collection_of(name).mirror if source == _MIRROR else source.rstrip("/")


def _collection_of(name: str) -> PublishedFiles:
    collection = problem_of_file(name).published
    assert collection is not None
    return collection


def _download(url: str, expected_hash: str) -> bytes:
    content, deadline = bytearray(), time.monotonic() + FILE_SECONDS
    with urllib.request.urlopen(url, timeout=SILENCE_SECONDS) as response:
        while chunk := response.read1(2**16):
            content += chunk
            if len(content) > _MOST_BYTES or time.monotonic() > deadline:
                raise ValueError("the download does not end")
    if tokens_sha256(bytes(content)) != expected_hash:
        raise ValueError(
            "it sent a web page" if content.lstrip().startswith(b"<") else "the file is cut off or altered"
        )
    return bytes(content)


def _by_hand(names: Sequence[str], folder: Path, option: str) -> str:
    return (
        f"Put these files in {folder}, or set {option} to a folder that has them: "
        f"{', '.join(f'{name}.txt' for name in names)}. They are at {ORIGIN}/"
    )
