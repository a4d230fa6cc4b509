"""Finding OR-Library's files on disk, and downloading the missing ones."""

import hashlib
import http.client
import os
import time
import urllib.request
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harness.instances.catalogue import token_hashes
from harness.readers.numbered import parse_rail, parse_scp
from harness.readers.text import InputText, read_text
from harness.readers.tokens import IntegerTokens
from harness.system.console import Notify, counted
from solvers.errors import InputError
from solvers.files import cache_folder, write_atomically
from solvers.problems.coverage.instance import Instance

ORIGIN = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files"
MIRROR = "https://raw.githubusercontent.com/pinam45/USCP_instances/63f47d103df49dca061539e99a05aea363d301ed/OR-Library"
PMED_MIRROR = "https://raw.githubusercontent.com/Raffaello/P-Median/81d7b44393607c3de8e3a9d43840127e665a4088/Problems"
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


def load(name: str, folder: Path) -> Instance:
    return (parse_rail if name.startswith("rail") else parse_scp)(IntegerTokens(read_checked(name, folder)))


def fetch_missing(names: Sequence[str], folder: Path, notify: Notify, option: str = "data_dir=") -> None:
    """`option` is how the caller takes another folder."""
    missing = [name for name in names if not (folder / f"{name}.txt").exists()]
    if missing and os.environ.get("MKCP_OFFLINE", "") not in ("", "0"):
        raise InputError(f"MKCP_OFFLINE forbids downloads. {_by_hand(missing, folder, option)}")
    if missing:
        notify(f"Downloading {counted(len(missing), 'OR-Library file')} to {folder}")
    sources = os.environ.get("MKCP_ORLIB_URLS", "").split() or [ORIGIN, MIRROR]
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
    return PMED_MIRROR if source == MIRROR and name.startswith("pmed") else source.rstrip("/")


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
