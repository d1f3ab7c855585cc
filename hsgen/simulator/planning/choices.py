"""How a theory is to be sampled, and from which start."""

from dataclasses import dataclass

STARTS = COLD, HOT, TWIST_EATER, CENTRE_SYMMETRIC = ("cold", "hot", "twist-eater", "centre-symmetric")
# A start from an array is recorded as this, followed by its digest.
ARRAY = "array:"
ALGORITHMS = (
    "auto",
    "overheat",
    "heatbath",
    "overrelaxation",
    "metropolis",
    "overheat-metropolis",
    "cooling",
)
AUXILIARIES = ("auto", "held", "redrawn")
GROUPS = ("subgroup", "full")
PRECISIONS = ("double", "single")
MAX_OVERRELAX = 1000


@dataclass(frozen=True)
class SamplerChoices:
    """The user's choices; "auto" and None are settled by predicted cost.

    `scheme` is "best", "paper" or the path of a scheme file. `overrelax` counts the overrelaxation
    sweeps that follow the first sweep of an update, and `auxiliaries` says whether they are redrawn
    before each of those. `group` is the group in which a link is overrelaxed or cooled.
    """

    algorithm: str = "auto"
    scheme: str = "best"
    overrelax: int | None = None
    auxiliaries: str = "auto"
    group: str = "subgroup"
    precision: str = "double"
