"""Where the user's files go under `inputs/`, and their configs and command with paths that hold there."""

import itertools
import os
import re
import shlex
from collections.abc import Collection, Sequence
from pathlib import Path, PurePosixPath

import yaml

from harness.config.composer import Primary
from harness.readers.containers import is_file
from harness.study.inputs import MANIFEST

PLUGIN_KEY = re.compile(r"^(file|command)\s*:", re.MULTILINE)
_NAME_CODE = "file", "needs", "command"
_NAME_WHAT_IS_NOT_KEPT = "path", "weights", "sites", "data_dir", "store", "output_dir", "dir"
_WORD = re.compile(r"""[^,\[\]'"]+""")  # a value of an override, which may be a list


def located(name: str | Path) -> Path:
    """Absolute, with links followed in its folders alone."""
    path = Path(name).expanduser()
    return path.parent.resolve() / path.name


class Places:
    """What lies in the working folder keeps its place. Any other folder goes beside that, under its last name."""

    def __init__(self, folders: Collection[Path], files: Collection[Path]) -> None:
        self._files, self._here = files, Path.cwd()
        roots = {self._here, *folders}
        tops = sorted(root for root in roots if not roots.intersection(root.parents))
        home = next(top for top in tops if self._here.is_relative_to(top))
        taken = {MANIFEST} | {one.relative_to(home).parts[0] for one in (*files, self._here) if home in one.parents}
        self._tops = {home: "."}
        for top in (top for top in tops if top != home):
            names = (f"{top.name}{number if number > 1 else ''}" for number in itertools.count(1))
            self._tops[top] = next(name for name in names if name not in {*taken, *self._tops.values()})

    def covers(self, path: Path) -> bool:
        return any(map(path.is_relative_to, self._tops))

    def of(self, path: Path) -> str:
        top = next(filter(path.is_relative_to, self._tops))
        return PurePosixPath(self._tops[top], path.relative_to(top).as_posix()).as_posix()

    def _way(self, start: Path, path: Path) -> str:
        return Path(os.path.relpath(self.of(path), self.of(start))).as_posix()

    def _holds(self, path: Path) -> bool:
        return any(file.is_relative_to(path) for file in self._files) and self.covers(path)

    def _portable(self, key: str, value: str, beside: Path) -> str:
        """Other keys are a plug-in's options, which seeds depend on, so they stay."""
        key, is_absolute = key.lstrip("+").rpartition(".")[2], value.startswith("~/") or Path(value).is_absolute()
        if key == "cases" and is_file(Path(value).expanduser()) and located(value) in self._files:
            way = self._way(self._here, located(value))
            return way if way != os.path.normpath(value) else value
        if is_absolute and key in _NAME_CODE and self._holds(located(value)):
            return self._way(beside, located(value))
        return Path(value).name if is_absolute and key in _NAME_WHAT_IS_NOT_KEPT else value

    def config(self, path: Path, content: bytes) -> bytes:
        """Just the paths are replaced, so that comments and layout stay."""
        text, key, edits = content.decode(), "", []
        is_plugin = PLUGIN_KEY.search(text)
        for before, token in itertools.pairwise(yaml.scan(text, yaml.SafeLoader)):
            if isinstance(token, yaml.ScalarToken) and isinstance(before, yaml.KeyToken):
                key = "" if is_plugin and token.value not in _NAME_CODE else token.value
            elif isinstance(token, yaml.ScalarToken):
                edits.append((token, self._portable(key, token.value, path.parent)))
        for token, value in reversed(edits):
            if value != token.value:
                quoted = "'" + value.replace("'", "''") + "'"
                text = text[: token.start_mark.index] + quoted + text[token.end_mark.index :]
        return text.encode()

    def command(self, words: Sequence[str], config_dirs: Sequence[Path], primary: Primary) -> str:
        """`words` are its overrides, and what goes before them."""

        def override(word: str) -> str:
            key, equals, value = word.partition("=")
            if key.lstrip("+").partition(".")[0] in ("solver", "problem") and not key.endswith(_NAME_CODE):
                return word
            return key + equals + _WORD.sub(lambda match: self._portable(key, match[0], self._here), value)

        flags = [] if primary.name == Primary().name else [f"--config-name={primary.name}"]
        for folder in config_dirs:
            flag = "--config-path" if primary.folder and folder == primary.folder.resolve() else "--config-dir"
            flags.append(f"{flag}={self._way(self._here, folder)}")
        return shlex.join(["python", "-m", "harness", *map(override, words), *flags])
