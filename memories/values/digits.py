"""How the number that a register of the base reads as gets into a program.

Only a test branches, and it has two answers. So `read` takes its number n a digit at a time, in base -2, where numbers
of either sign have finitely many: n = odd - 2·rest. `$digit` turns a register into three *views* of one reading, which
is made when the first of them is tested.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

from memories.store import Register


class Digit(NamedTuple):
    """A view of what is left of a `reading` once its first `position` digits are gone.

    `rest` stands for that number, and takes `$digit` again. `more` tests true if it is not 0, and `odd` if it is odd.
    """

    reading: Register
    position: int
    part: Literal["rest", "more", "odd"]

    def left_of(self, number: int) -> int:
        """What is left of a number after `position` steps from n to (n % 2 - n) / 2."""
        # The steps at odd positions round the other way, which adds 2 + 8 + 32 + ... before the shift.
        rounding_up = (2 << (self.position // 2 * 2)) // 3
        size = (number + rounding_up) >> self.position
        return -size if self.position % 2 else size

    def answer(self, number: int) -> bool:
        """The answer of a test, if the register read as `number`. That of `rest` is a discard."""
        if self.part == "rest":
            return True
        left = self.left_of(number)
        return left != 0 if self.part == "more" else left % 2 == 1

    def describe(self, subject: str) -> str:
        """The view for people, where `subject` names what is read."""
        if self.part == "odd":
            return f"digit {self.position} of {subject}"
        digits = f"the digits of {subject} from {self.position} on"
        return digits if self.part == "rest" else f"whether {digits} are not all 0"


def views_of(reading: Register, position: int = 0) -> tuple[Digit, Digit, Digit]:
    """The outputs of `$digit`."""
    return Digit(reading, position + 1, "rest"), Digit(reading, position, "more"), Digit(reading, position, "odd")
