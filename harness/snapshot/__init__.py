"""The snapshot of the user's files that a sweep keeps under `inputs/`, so that someone else can make its runs again.

Read `collection.py` first. Its `Snapshot` is created before the runs. After them it adds two things to the study: the
contents of the kept files, and a record that lists what was kept and what was left out. `exclusions.py` decides what is
left out. `paths.py` gives each file its place under `inputs/`, and rewrites the paths in configs and in the command to
match. `code_records.py` describes each plug-in and program, and `function_source.py` writes a file for a function that
came from a script or a notebook, with the text that `definitions.py` finds for it.

The record is saved in sweep.json, so its keys are a stored format. `harness.study.inputs` writes the files, and
`harness.rerun` uses them. docs/reference/rerun.md tells users what is kept.
"""
