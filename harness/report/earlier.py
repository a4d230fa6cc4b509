"""Moving an earlier study out of an output folder, before a different one is written there.

Only the harness's own files move. The folder may also hold the user's instances, configs, manuscript and store, and
may be the working folder, so all of those stay where they are.
"""

import itertools
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from harness.config.composer import SEARCH_PATH_FILE
from harness.report.files import STUDY_CSV_HEADER_STARTS, analysis_files, is_users_csv, stamped_documents
from harness.study.folder import TEST_FOLDER, TRAINING_FOLDER, is_tuning_folder
from harness.study.inputs import INPUTS, MANIFEST, read_manifest_hashes
from harness.study.record import Study
from harness.system.console import join_names, notice
from solvers.errors import InputError

# These names are always written, so a file of the user's that has one of them must make way too.
_SWEEP_FILES = (
    "sweep.json",
    "runs.csv",
    "histories.csv",
    "trajectories.csv",
    "diversity.csv",
    "config.yaml",
    "summary.csv",
    "numbers.tex",
    "report.html",
)
_TUNING_FILES = (
    *("tuning.json", "split.csv", "trials.csv", "ablation.csv", "numbers.tex"),
    *(f"tables/{name}.{suffix}" for name in ("tuning", "ablation") for suffix in ("md", "tex")),
    *(f"figures/tuning.{suffix}" for suffix in ("pdf", "png", "tex")),
)
# The new study may have been started from these, as from the files in inputs/. They are copied, and not moved.
_TUNING_CONFIGS = ("experiment/tuned.yaml", "experiment/held_out.yaml", SEARCH_PATH_FILE)
_MAX_NAMED_FILES = 5

_CellKey = tuple[str, str, int, str]  # an instance's name and hash, k, and a configuration with its seed


def make_way_for_sweep(folder: Path, study: Study) -> None:
    """Move aside whatever writing this study to the folder would destroy, and tell the user where it went."""
    if _holds_tuning(folder) or not _is_part_of(folder, study):
        names = [*_SWEEP_FILES, "series.csv"] if study.series else _SWEEP_FILES
        _move_aside(folder, [*(folder / name for name in names), *analysis_files(folder)])


def make_way_for_tuning(folder: Path, test: Study, training: Study | None) -> None:
    """Move aside whatever writing a tuning to the folder would destroy, and tell the user where it went."""
    is_same_tuning = (
        _holds_tuning(folder)
        and _is_part_of(folder / TEST_FOLDER, test)
        and (not _holds_sweep(folder / TRAINING_FOLDER) or _is_part_of(folder / TRAINING_FOLDER, training))
    )
    if _holds_sweep(folder) or not is_same_tuning:
        names = _TUNING_FILES if _holds_tuning(folder) else (*_TUNING_FILES, *_TUNING_CONFIGS)
        _move_aside(folder, [folder / name for name in names], (TEST_FOLDER, TRAINING_FOLDER))


def _holds_sweep(folder: Path) -> bool:
    """Return whether a study was written to this very folder."""
    return (folder / "sweep.json").is_file()


def _holds_tuning(folder: Path) -> bool:
    """Return whether a tuning was written to this folder."""
    has_tuning_files = any((folder / name).is_file() for name in ("tuning.json", "trials.csv"))
    return has_tuning_files and is_tuning_folder(folder)


def _read_record(folder: Path) -> dict[str, Any]:
    """Return the content of the folder's sweep.json, or an empty dict if that is missing or damaged."""
    try:
        record = json.loads((folder / "sweep.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def _is_part_of(folder: Path, study: Study | None) -> bool:
    """Return whether the folder holds a study of which `study` has every instance, k, configuration and run.

    Results from elsewhere have neither hashes nor seeds that would tell them apart, so their files' names must do so.
    """
    if study is None:
        return False
    record = _read_record(folder)
    try:
        earlier_counts = _planned_runs(record["cells"], record["instances"])
        earlier_files = _external_files(record["sweeps"])
    except (KeyError, TypeError, AttributeError):
        return False
    counts = _planned_runs({cell_id: vars(cell) for cell_id, cell in study.cells.items()}, study.instances)
    has_all_runs = all(count <= counts.get(key, 0) for key, count in earlier_counts.items())
    return has_all_runs and earlier_files <= _external_files(study.sweeps)


def _external_files(sweeps: list[dict[str, Any]]) -> set[str]:
    """Return the names of the files of results from elsewhere, given the provenance of a study's sweeps."""
    return {sweep["file"] for sweep in sweeps if "file" in sweep}


def _planned_runs(cells: Mapping[str, Any], instances: Mapping[str, Any]) -> dict[_CellKey, int]:
    """Return the number of runs of each configuration on each instance and k.

    The solver's version plays no part, so that someone who is editing a solver does not get a folder for each edit.
    """
    counts: dict[_CellKey, int] = {}
    for cell in cells.values():
        name = cell["instance"]
        key = name, instances[name]["hash"], cell["k"], json.dumps(cell["settings"], sort_keys=True)
        counts[key] = max(cell["runs"], counts.get(key, 0))
    return counts


def _move_aside(folder: Path, in_the_way: list[Path], new_subfolders: tuple[str, ...] = ()) -> None:
    """Move the folder's study, if any, to a new folder, along with any files that are `in_the_way`.

    `new_subfolders` are those that the new study will fill. Raise InputError if the files cannot be moved.
    """
    study_folders = list(dict.fromkeys(_study_folders(folder, new_subfolders)))
    to_move = [path for study_folder in study_folders for path in _files_of_study(study_folder)]
    to_move += [path for subfolder in study_folders if subfolder != folder for path in _inputs_of_study(subfolder)]
    to_move = [path for path in dict.fromkeys([*to_move, *in_the_way]) if path.is_file()]
    if not to_move:
        return
    to_copy = [path for path in _inputs_of_study(folder) if path.is_file()] if folder in study_folders else []

    try:
        destination = _create_destination(folder)
        for transfer, paths in ((shutil.copy2, to_copy), (shutil.move, to_move)):
            for path in paths:
                target = destination / path.relative_to(folder)
                target.parent.mkdir(parents=True, exist_ok=True)
                transfer(path, target)
    except OSError as error:
        raise InputError(
            f"Cannot move the earlier files out of {folder} ({error.strerror}). Choose another output_dir."
        ) from error
    for path in to_move:
        _remove_empty_parents(path, folder)

    if study_folders:
        notice(f"The folder {folder} held a different study, which was moved to {destination}")
    else:
        names = join_names([path.relative_to(folder).as_posix() for path in to_move], _MAX_NAMED_FILES, with_and=True)
        notice(f"A report uses the names of some files in {folder}, so they were moved to {destination}: {names}")


def _study_folders(folder: Path, new_subfolders: tuple[str, ...]) -> Iterator[Path]:
    """Yield the folder if it holds a study or a tuning, and those of its subfolders whose study must move too."""
    subfolder_names = new_subfolders
    if _holds_tuning(folder):
        subfolder_names = TEST_FOLDER, TRAINING_FOLDER
        yield folder
    elif _holds_sweep(folder):
        yield folder
        # A study of several problems has no page. Each problem has a subfolder, with the provenance of the whole.
        sweeps = _read_record(folder).get("sweeps")
        subfolders = [] if (folder / "report.html").exists() else [path.parent for path in folder.glob("*/sweep.json")]
        yield from (subfolder for subfolder in subfolders if sweeps and _read_record(subfolder).get("sweeps") == sweeps)
    yield from (folder / name for name in subfolder_names if _holds_sweep(folder / name))


def _files_of_study(folder: Path) -> list[Path]:
    """Return the paths that a sweep or a tuning wrote to this folder, apart from its inputs. Not all need exist."""
    names = list(_TUNING_FILES if _holds_tuning(folder) else _SWEEP_FILES)
    names += [name for name in STUDY_CSV_HEADER_STARTS if not is_users_csv(folder, name)]
    return [*(folder / name for name in names), *analysis_files(folder), *stamped_documents(folder)]


def _inputs_of_study(folder: Path) -> list[Path]:
    """Return the paths of the configs and code that a sweep or a tuning kept in this folder. Not all need exist."""
    names = [f"{INPUTS}/{MANIFEST}", *read_manifest_hashes(folder)]
    if _holds_tuning(folder):
        names += _TUNING_CONFIGS
    return [folder / name for name in names]


def _create_destination(folder: Path) -> Path:
    """Create and return FOLDER.before1 beside the folder, or the next free number.

    It is FOLDER/before1 if the folder is or holds the working folder, or if nothing can be written beside it. It is
    so too if the folder is on a disk of its own, as a container's volume is, where what lies beside it may not last.
    """
    holds_working_folder = Path.cwd().is_relative_to(folder.resolve())
    has_room_beside = os.access(folder.parent, os.W_OK) and folder.stat().st_dev == folder.parent.stat().st_dev
    is_inside = holds_working_folder or folder.name in ("", "..") or not has_room_beside
    for number in itertools.count(1):
        destination = folder / f"before{number}" if is_inside else folder.with_name(f"{folder.name}.before{number}")
        if not os.path.lexists(destination):
            break
    destination.mkdir()
    return destination


def _remove_empty_parents(path: Path, folder: Path) -> None:
    """Remove the subfolders of `folder` above this path that are now empty."""
    for parent in path.parents:
        if parent == folder or parent.is_symlink() or not parent.is_dir() or any(parent.iterdir()):
            return
        parent.rmdir()
