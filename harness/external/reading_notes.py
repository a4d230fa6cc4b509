"""What the user is told about how a table of external results was read."""

from dataclasses import dataclass, field


@dataclass
class ReadingNotes:
    """Sentences about how one file was read. `report` prints them all, and keeps them in sweep.json."""

    file_name: str
    is_printed: bool = True  # `analyse` prints nothing, and shows only the assumptions, among its cautions
    remarks: list[str] = field(default_factory=list)  # how the columns were understood
    assumptions: list[str] = field(default_factory=list)  # guesses that the report's headline and captions state too
    assumed_direction: str = ""  # the guess that higher is better, which the finding states; empty if that is known

    def assume(self, assumption: str, alternative: str, flag: str) -> None:
        """Record a guess, with the `flag` that corrects it in the `alternative` case, such as "For milliseconds"."""
        self.assumptions.append(self.sentence(assumption, alternative, flag))

    def stress(self, remark: str) -> None:
        """Record a remark that the user must see, which makes it a caution where remarks are not printed."""
        sentences = self.remarks if self.is_printed else self.assumptions
        sentences.append(remark)

    def sentence(self, assumption: str, alternative: str, flag: str) -> str:
        """Return the text that `assume` records."""
        return f"Assumed of {self.file_name}: {assumption}. {alternative}, say {flag}."
