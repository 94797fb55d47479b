"""What a video that we write must share with its source, for an editor to lay one over the other."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

BT709, BT601 = 1, 6


@dataclass(frozen=True)
class Film:
    aspect: Fraction = Fraction(1)
    rate: Fraction = Fraction(25)
    fields: Literal["prog", "tff", "bff"] = "prog"
    """Progressive, or with the top or the bottom field first."""
    primaries: int = BT709
    transfer: int = BT709
    timecode: str | None = None

    def from_frame(self, index: int) -> "Film":
        """With that frame's timecode. Drop-frame code skips two numbers a minute, but in every tenth."""
        match = re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})", self.timecode or "00:00:00:00")
        if not match or not (index or self.timecode) or not int(match[5]) < (rate := round(self.rate)) < 256:
            return replace(self, timecode=None)
        hours, minutes, seconds, frames = map(int, match.group(1, 2, 3, 5))
        dropped, minutes = rate // 15 * (match[4] != ":" and rate % 30 == 0), 60 * hours + minutes
        count = index + (60 * minutes + seconds) * rate + frames - dropped * (minutes - minutes // 10)
        tens, rest = divmod(count, 600 * rate - 9 * dropped)
        count += dropped * (9 * tens + max(rest - dropped, 0) // (60 * rate - dropped))
        clock = f"{count // rate // 3600 % 24:02d}:{count // rate // 60 % 60:02d}:{count // rate % 60:02d}"
        return replace(self, timecode=f"{clock}{';' if dropped else ':'}{count % rate:02d}")
