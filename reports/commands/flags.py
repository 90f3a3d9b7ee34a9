"""Options that mean the same in every command that runs a method."""

from typing import Annotated

from typer import Option

import algorithms

ProfileName = Annotated[
    str, Option(metavar="P", help=f"The constants: {', '.join(algorithms.PROFILES)}.")
]
Omega = Annotated[
    float | None, Option(metavar="W", help="The exponent of matrix products. Default: 2.372.")
]
Inside = Annotated[
    bool, Option("--inside", help="Guarantee an answer in the ball, at twice the kappa.")
]
Tradeoff = Annotated[
    float, Option(metavar="C", help="Corollary 6: a larger C trades depth for less work.")
]
Force = Annotated[bool, Option("--force", help="Start even a run of hours.")]
Piece = Annotated[
    int | None, Option(min=1, metavar="N", help="Points in one call of the oracle. Default: 1024.")
]
Batched = Annotated[
    bool | None,
    Option("--batched/--one-point", help="What your --oracle takes. Default: detected."),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
