"""A sweep's `inputs/` in a temporary folder, where its code can run and leave things."""

import platform
import shutil
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from harness.rerun.supplied_files import SuppliedFiles
from harness.study.inputs import Contents, record_of, sha256
from harness.sweep.provenance import installed_version
from solvers.errors import InputError
from solvers.files import write_atomically
from solvers.usercode.bundle import Bundle
from solvers.usercode.plugin import Plugin
from solvers.usercode.program import IN_BUNDLE

Code = Mapping[str, Any]  # the record of a plug-in or a program


class UnpackedInputs:
    """Nothing is written or run until some code is asked for."""

    def __init__(
        self, sweep: Mapping[str, Any], home: str, contents: Contents, offered: SuppliedFiles, place: Path
    ) -> None:
        self.sweep, self.record, self._home, self._offered, self._place = sweep, record_of(sweep), home, offered, place
        self._kept: dict[str, bytes] = {}
        self._edited: set[str] = set()
        self._bundles: dict[str, Bundle] = {}
        for path, digest in self.record.get("kept", {}).items():
            if (content := contents.get((path, digest))) is not None:
                # Git and mail may change the ends of lines.
                forms = content, (plain := content.replace(b"\r\n", b"\n")), plain.replace(b"\n", b"\r\n")
                self._kept[path] = next((one for one in forms if sha256(one) == digest), content)
                self._edited |= {path} if sha256(self._kept[path]) != digest else set()
        self._left_out = {one["path"]: one for one in self.record.get("left_out", ()) if "path" in one}

    def shown(self, path: str) -> str:
        return self._left_out[path]["name"] if path in self._left_out else f"{self._home}/{path}"

    def what_would_run(self) -> list[str]:
        """Its code can import any of its files."""
        files = [self.shown(path) for path in self._kept if not path.endswith(".yaml")]
        commands = (code["command"] for code in self.record["code"] if "command" in code)
        return files + [
            "the command " + " ".join(word if isinstance(word, str) else word["file"] for word in command)
            for command in commands
        ]

    def edits_of(self, code: Code) -> list[str]:
        """Of its files, those that are not as the sweep had them."""
        others = {path for path, file in self._found.items() if not self._offered.is_same(file, self._left_out[path])}
        return [self.shown(path) for path in _paths_of(code) if path in self._edited | others]

    def other_edits(self) -> list[str]:
        """Of the configs, cases and data that are no part of some code."""
        of_code = {path for code in self.record.get("code", ()) for path in _paths_of(code)}
        return [self.shown(path) for path in sorted(self._edited - of_code)]

    def lacking(self) -> list[str]:
        """What the code was seen to read, and is not here."""
        gone = [path for path in self.record["kept"] if path not in self._kept and not path.endswith(".yaml")]
        return [self.shown(path) for path in (*gone, *self._left_out) if path not in self._found]

    def other_versions(self) -> list[str]:
        """Of what decides the results of a user's code. Ours has a generator of its own."""
        ours = {name: self.sweep["packages"].get(name) for name in ("python", "numpy", "numba", "scipy")}
        then = ours | self.record.get("libraries", {})
        now = {name: platform.python_version() if name == "python" else installed_version(name) for name in then}
        return [
            f"{name} was {then[name]} and is {now[name] or 'not installed'}" for name in then if then[name] != now[name]
        ]

    @cached_property
    def _found(self) -> dict[str, Path]:
        return {path: file for path, facts in self._left_out.items() for file in self._offered.like(facts)[:1]}

    @cached_property
    def _unpacked(self) -> Path:
        offered = {path: file.read_bytes() for path, file in self._found.items()}
        for path, content in (self._kept | offered).items():
            write_atomically(self._place / path, content, 0o755 if path in self.record["executable"] else None)
        (self._place / self.record["working_folder"]).mkdir(parents=True, exist_ok=True)
        return self._place

    @property
    def working_folder(self) -> Path:
        """Stands for the one in which the sweep was started."""
        return self._unpacked / str(self.record["working_folder"])

    def check_complete(self, code: Code) -> None:
        who = f"The {code['group']} {code['name']}"
        if "not_kept" in code:
            raise InputError(f"{who} came from a script, and was not kept: {code['not_kept']}. Ask for the script.")
        for path in (path for path in _paths_of(code) if path not in self._kept and path not in self._found):
            if facts := self._left_out.get(path):
                raise InputError(
                    f"{who} needs {facts['name']} (SHA-256 {facts['sha256'][:12]}...), which the folder leaves out: "
                    f"{facts['reason']}. Give it with --instances PATH."
                )
            raise InputError(f"{who} needs {self.shown(path)}, which is gone. Copy the whole folder.")

    def bundle(self, code: Code) -> Bundle:
        if (key := repr((code["root"], code["files"]))) not in self._bundles:
            root = self._unpacked / code["root"]
            self._bundles[key] = Bundle.from_paths([root / name for name in code["files"]], [root])
        return self._bundles[key]

    def plugin(self, code: Code, options: dict[str, Any]) -> Plugin:
        bundle, file = self.bundle(code), code["file"]
        plugin = Plugin(
            code["name"], file, bundle.files[file][0], code["function"], options, bundle, tuple(code["folders"])
        )
        try:
            plugin.load()
        except InputError as error:
            raise InputError(" ".join([str(error), *(f"{one}." for one in self.other_versions())])) from error
        return plugin


def command_of(code: Code) -> list[str]:
    """An interpreter that was named by its whole path may lie elsewhere here."""
    words = [word if isinstance(word, str) else IN_BUNDLE + word["file"] for word in code["command"]]
    if words[0].startswith(IN_BUNDLE) or "{" in words[0] or shutil.which(words[0]):
        return words
    if not (program := shutil.which(Path(words[0]).name)):
        raise InputError(f"The solver {code['name']} needs the program {Path(words[0]).name}. Install it.")
    return [program, *words[1:]]


def _paths_of(code: Code) -> list[str]:
    return [Path(code["root"], name).as_posix() for name in code.get("files", ())]
