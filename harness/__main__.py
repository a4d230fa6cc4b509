"""The entry point of `python -m harness`, which is the same command as `mkcp`."""

from harness.cli.main import console_script

if __name__ == "__main__":
    console_script()
