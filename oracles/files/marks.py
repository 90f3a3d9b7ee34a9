"""The marks that stand for a missing value."""

from collections.abc import Iterable

import attrs

from oracles.files.cells import AMONG_NUMBERS, MISSING, number


@attrs.frozen
class Marks:
    """`given` holds the user's marks, or None for the usual ones.

    Among numbers the usual marks can mean nothing else, so there they always count. Among words
    they can be categories: NA is also North America, and Na is sodium.
    """

    given: frozenset[str] | None = None

    @property
    def numbers(self) -> list[float]:
        """The marks such as -999, which count however they are written."""
        return [value for mark in self.given or () if (value := number(mark)) is not None]

    def among_numbers(self, text: str) -> bool:
        return text.lower() in AMONG_NUMBERS or text in (self.given or ())

    def among_words(self, text: str) -> bool:
        if self.given is not None:
            return not text or text in self.given
        # Programs write NA, nan or NULL. Na, Nan and Null are spelled as words are.
        return text.lower() in MISSING and not (text.isalpha() and text.istitle())

    def may_be_a_word(self, text: str) -> bool:
        """True of a mark that is taken as missing among words, but could be one of them."""
        return self.given is None and text.isalpha() and self.among_words(text)


def marks_from(marks: Marks | str | float | Iterable[str | float] | None) -> Marks:
    """One mark or several, in a list or with commas between them."""
    if marks is None or isinstance(marks, Marks):
        return marks or Marks()
    listed = marks if isinstance(marks, Iterable) and not isinstance(marks, str) else [marks]
    return Marks(frozenset(part.strip() for mark in listed for part in str(mark).split(",")))
