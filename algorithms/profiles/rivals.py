"""The constants of the other methods of Table 1."""

import attrs


@attrs.frozen
class RivalConstants:
    """One record for each rival."""


PAPER_RIVALS = FULL_RIVALS = PRACTICAL_RIVALS = RivalConstants()
