"""What the user is told about how a table of external results was read."""

from dataclasses import dataclass, field


@dataclass
class ReadingNotes:
    """Sentences about how one file was read. All are printed, and are kept in sweep.json."""

    file_name: str
    remarks: list[str] = field(default_factory=list)  # how the columns were understood
    assumptions: list[str] = field(default_factory=list)  # guesses that the report's headline and captions state too
    assumed_direction: str = ""  # the guess that higher is better, which the finding states; empty if that is known

    def assume(self, assumption: str, alternative: str, flag: str) -> None:
        """Record a guess, with the `flag` that corrects it in the `alternative` case, such as "For milliseconds"."""
        self.assumptions.append(self.sentence(assumption, alternative, flag))

    def sentence(self, assumption: str, alternative: str, flag: str) -> str:
        """Return the text that `assume` records."""
        return f"Assumed of {self.file_name}: {assumption}. {alternative}, say {flag}."
