"""A temporary copy of a sweep's `inputs/`, in which the user's code can run without changing the output folder."""

import platform
import shutil
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from harness.rerun.supplied_files import SuppliedFiles
from harness.study.inputs import InputContents, inputs_record_of, sha256
from harness.sweep.provenance import installed_version
from solvers.errors import InputError
from solvers.files import write_atomically
from solvers.usercode.bundle import Bundle
from solvers.usercode.plugin import Plugin
from solvers.usercode.program import IN_BUNDLE

CodeRecord = Mapping[str, Any]  # what sweep.json says of a plug-in or a program


class UnpackedInputs:
    """The user's files of one sweep: those that the folder kept, and supplied ones for those that it left out.

    `stored_folder` is where the output folder has the files, such as "inputs", and `contents` is what they hold now.
    Nothing is written to `scratch_folder`, and nothing is run, until some code or the working folder is asked for.
    """

    def __init__(
        self,
        sweep: Mapping[str, Any],
        stored_folder: str,
        contents: InputContents,
        supplied_files: SuppliedFiles,
        scratch_folder: Path,
    ) -> None:
        """Set up the inputs of one sweep, which are unpacked under `scratch_folder`."""
        self.sweep = sweep
        self.record = inputs_record_of(sweep)  # the sweep's list of its inputs; empty for a folder from before format 5
        self._stored_folder = stored_folder
        self._supplied_files = supplied_files
        self._scratch_folder = scratch_folder
        self._bundles: dict[str, Bundle] = {}

        # All paths are relative to `stored_folder`.
        self._kept_contents: dict[str, bytes] = {}
        self._edited_paths: set[str] = set()
        for path, digest in self.record.get("kept", {}).items():
            content = contents.get((path, digest))
            if content is None:
                continue
            self._kept_contents[path] = _restore_line_endings(content, digest)
            if sha256(self._kept_contents[path]) != digest:
                self._edited_paths.add(path)
        self._left_out = {file["path"]: file for file in self.record.get("left_out", ()) if "path" in file}

    def what_would_run(self) -> list[str]:
        """List the sweep's commands, after all kept files except configs, since its code can import any of them."""
        items = [self._display_name(path) for path in self._kept_contents if not path.endswith(".yaml")]
        for code in self.record["code"]:
            if "command" in code:
                words = [word if isinstance(word, str) else word["file"] for word in code["command"]]
                items.append("the command " + " ".join(words))
        return items

    def edited_files_of(self, code: CodeRecord) -> list[str]:
        """Name the files of a plug-in or a program, kept or supplied, that are not as the sweep had them."""
        edited_paths = set(self._edited_paths)
        for path, file in self._replacements.items():
            if not self._supplied_files.has_recorded_hash(file, self._left_out[path]):
                edited_paths.add(path)
        return [self._display_name(path) for path in _paths_of(code) if path in edited_paths]

    def edited_files_outside_code(self) -> list[str]:
        """Name the edited files that belong to no plug-in or program: configs, tables of cases and data."""
        code_paths = {path for code in self.record.get("code", ()) for path in _paths_of(code)}
        return [self._display_name(path) for path in sorted(self._edited_paths - code_paths)]

    def missing_files(self) -> list[str]:
        """Name the files that the user's code was seen to read, and that are neither in the folder nor supplied."""
        deleted = [
            path for path in self.record["kept"] if path not in self._kept_contents and not path.endswith(".yaml")
        ]
        return [self._display_name(path) for path in (*deleted, *self._left_out) if path not in self._replacements]

    def version_changes(self) -> list[str]:
        """Describe how the versions of Python and of the libraries differ between the sweep and this machine.

        They can change the results of the user's code only, since the built-in solvers have their own generator.
        """
        old_versions = {name: self.sweep["packages"].get(name) for name in ("python", "numpy", "numba", "scipy")}
        old_versions |= self.record.get("libraries", {})
        changes = []
        for name, old_version in old_versions.items():
            new_version = platform.python_version() if name == "python" else installed_version(name)
            if new_version != old_version:
                changes.append(f"{name} was {old_version} and is {new_version or 'not installed'}")
        return changes

    def check_complete(self, code: CodeRecord) -> None:
        """Raise InputError unless every file of a plug-in or a program is in the folder or was supplied."""
        subject = f"The {code['group']} {code['name']}"
        if "not_kept" in code:
            raise InputError(f"{subject} came from a script, and was not kept: {code['not_kept']}. Ask for the script.")
        for path in _paths_of(code):
            if path in self._kept_contents or path in self._replacements:
                continue
            if path not in self._left_out:
                raise InputError(f"{subject} needs {self._display_name(path)}, which is gone. Copy the whole folder.")
            file = self._left_out[path]
            raise InputError(
                f"{subject} needs {file['name']} (SHA-256 {file['sha256'][:12]}...), which the folder leaves out: "
                f"{file['reason']}. Give it with --instances PATH."
            )

    @property
    def working_folder(self) -> Path:
        """The folder of the copy that stands for the folder in which the sweep was started."""
        return self._unpacked_root / str(self.record["working_folder"])

    def bundle(self, code: CodeRecord) -> Bundle:
        """Return the files of a plug-in or a program as a bundle. Code with the same files shares one."""
        key = repr((code["root"], code["files"]))
        if key not in self._bundles:
            root = self._unpacked_root / code["root"]
            self._bundles[key] = Bundle.from_paths([root / name for name in code["files"]], [root])
        return self._bundles[key]

    def load_plugin(self, code: CodeRecord, options: dict[str, Any]) -> Plugin:
        """Import a plug-in, which runs its module. If that fails, the InputError also names any changed versions."""
        bundle = self.bundle(code)
        source = bundle.files[code["file"]][0]
        plugin = Plugin(code["name"], code["file"], source, code["function"], options, bundle, tuple(code["folders"]))
        try:
            plugin.load()
        except InputError as error:
            hints = [f"{change}." for change in self.version_changes()]
            raise InputError(" ".join([str(error), *hints])) from error
        return plugin

    def _display_name(self, path: str) -> str:
        """Return what messages call a file: its path in the output folder, or just its name if it was left out."""
        if path in self._left_out:
            return self._left_out[path]["name"]
        return f"{self._stored_folder}/{path}"

    @cached_property
    def _replacements(self) -> dict[str, Path]:
        """The supplied file for each left-out path that has one."""
        replacements = {}
        for path, file_record in self._left_out.items():
            files = self._supplied_files.matching(file_record)
            if files:
                replacements[path] = files[0]
        return replacements

    @cached_property
    def _unpacked_root(self) -> Path:
        """The top folder of the copy. The first use writes the kept and the supplied files there."""
        supplied_contents = {path: file.read_bytes() for path, file in self._replacements.items()}
        for path, content in (self._kept_contents | supplied_contents).items():
            mode = 0o755 if path in self.record["executable"] else None
            write_atomically(self._scratch_folder / path, content, mode)
        (self._scratch_folder / self.record["working_folder"]).mkdir(parents=True, exist_ok=True)
        return self._scratch_folder


def program_command(code: CodeRecord) -> list[str]:
    """Return the command of a user's program, as it must be on this machine.

    An interpreter that the sweep named by its whole path may lie elsewhere here, and is then looked up by its name.
    """
    words = [word if isinstance(word, str) else IN_BUNDLE + word["file"] for word in code["command"]]
    executable = words[0]
    has_placeholder = "{" in executable
    if executable.startswith(IN_BUNDLE) or has_placeholder or shutil.which(executable):
        return words
    name = Path(executable).name
    local_executable = shutil.which(name)
    if not local_executable:
        raise InputError(f"The solver {code['name']} needs the program {name}. Install it.")
    return [local_executable, *words[1:]]


def _restore_line_endings(content: bytes, digest: str) -> bytes:
    """Return `content` with the line endings that give it the hash `digest`, or unchanged if none do.

    Git and mail may change line endings, which should not count as an edit.
    """
    unix_content = content.replace(b"\r\n", b"\n")
    windows_content = unix_content.replace(b"\n", b"\r\n")
    for candidate in (content, unix_content, windows_content):
        if sha256(candidate) == digest:
            return candidate
    return content


def _paths_of(code: CodeRecord) -> list[str]:
    """Return the paths of the files of a plug-in or a program, relative to the sweep's inputs."""
    return [Path(code["root"], name).as_posix() for name in code.get("files", ())]
