"""Follows a page of the manual as a reader would, in the working folder, and checks what the page says will happen.

A fenced block is treated by its language, and by the paragraph before it:

- After a paragraph that says "Save ... as `PATH`", the block is written to that file.
- Otherwise a `sh` block is run line by line, and a `python` block is run as part of one script for the whole page.
- A `text` block shows what the commands or the code before it printed. Its lines must appear in that output, in order,
  and "..." stands for any text.

A comment such as `<!-- test: add runs=2 -->` on the line before a block changes how the block is treated:

    add ARGUMENTS    append these to each command of the harness, to keep a long study short
    status N         the commands end with this exit status
    numbers vary     any number may stand for any other in this output, as times do
    from PATH        the block, in any language, quotes this file, and is not run
    skip: REASON     the block cannot be tested
"""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from harness.cli import main

BLOCK = re.compile(r"^(?:<!-- test: ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.S | re.M)
SAVE_AS = re.compile(r"\b[Ss]ave\b[^.]*?\bas\s+`([^`]+)`")
HARNESS_COMMAND = re.compile(r"(?:python -m harness|mkcp)\b(.*)")
NUMBER = re.compile(r"\d(?:[\d,.]*\d)?")


class Block(NamedTuple):
    language: str
    text: str
    directive: str
    saved_as: str | None

    def option(self, name):
        """Return what follows `name` in the block's directive, or None if the directive is another."""
        return self.directive.removeprefix(name).strip() if self.directive.startswith(name) else None


def blocks_of(page):
    text = Path(page).read_text()
    blocks = []
    previous_end = 0
    for match in BLOCK.finditer(text):
        directive, language, body = match.groups("")
        assert re.fullmatch(r"|add .+|status \d+|numbers vary|from .+|skip: .+", directive), directive
        paragraph = text[previous_end : match.start()].strip().rpartition("\n\n")[2]
        paths = SAVE_AS.findall(paragraph)
        blocks.append(Block(language, body, directive, paths[-1] if paths else None))
        previous_end = match.end()
    return blocks


def assert_shown_in(shown, output, numbers_vary=False):
    """Check that each line of `shown` is in `output`, in order. Line breaks and the widths of columns do not count."""

    def normalised(text):
        text = NUMBER.sub("0", text) if numbers_vary else text
        return re.sub(r"-{3,}", "---", " ".join(text.split()))

    remaining = normalised(output)
    for piece in re.split(r"\n|\.\.\.", shown):
        piece = normalised(piece)
        assert piece in remaining, f"The manual shows\n{piece}\nbut the output is\n{output}"
        remaining = remaining[remaining.index(piece) + len(piece) :]


class Reader:
    """Commands of the harness run in this process, which saves starting Python and the workers for each one."""

    def __init__(self, monkeypatch):
        self.output = ""
        self.script = ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", self.script)
        monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def follow(self, page):
        for block in blocks_of(page):
            self.follow_block(block)

    def follow_block(self, block):
        if block.option("skip:"):
            return
        if block.option("from"):
            assert_shown_in(block.text, Path(block.option("from")).read_text())
        elif block.saved_as:
            Path(block.saved_as).parent.mkdir(parents=True, exist_ok=True)
            Path(block.saved_as).write_text(block.text)
        elif block.language == "text":
            assert_shown_in(block.text, self.output, numbers_vary=block.directive == "numbers vary")
        elif block.language == "python":
            with self.recording_output():
                exec(compile(block.text, "<manual>", "exec"), vars(self.script))
        else:
            assert block.language == "sh", f"The page does not say what to do with this block:\n{block.text}"
            with self.recording_output():
                for line in block.text.replace("\\\n", " ").splitlines():
                    status = self.run_command(line, shlex.split(block.option("add") or ""))
                    assert status == int(block.option("status") or 0), f"{line}\n{sys.stdout.getvalue()}"

    @contextlib.contextmanager
    def recording_output(self):
        output = io.StringIO()
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            yield
        self.output = output.getvalue()

    def run_command(self, line, added_arguments):
        """Run one line of a shell block, and return its exit status."""
        harness_command = HARNESS_COMMAND.fullmatch(line)
        if harness_command:
            words = self.shell(f"printf '%s\\0' {harness_command[1]}")  # a real shell finds wrong quoting
            assert words.returncode == 0, words.stdout
            try:
                return main.main([*filter(None, words.stdout.split("\0")), *added_arguments])
            except SystemExit as stop:  # argparse ends --help in this way
                return stop.code
        if line.startswith("cd "):
            os.chdir(shlex.split(line, comments=True)[1])
            return 0
        done = self.shell(line)
        print(done.stdout)
        return done.returncode

    def shell(self, line):
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.run(["bash", "-c", line], **streams, text=True, errors="replace", timeout=200)
