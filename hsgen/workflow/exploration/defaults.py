"""The options that `explore` shares with `run`, and what it takes for its own if they are left out."""

from hsgen.workflow.settings.declaration import declared
from hsgen.workflow.settings.options import RUN_KEYS, ObservableOptions

COUPLINGS = ("beta", "alpha", "gamma")
# These mean something only with couplings, and those only with timed chains.
OF_THEORY = ("twist", "twist_tensor", "precision", "action", "anisotropy", "coupling", "scalar", "freeze")
OF_CHAINS = ("start", "updates", "thermalise", "seed", "threads")
SHARED = [x for x in RUN_KEYS if x in (*COUPLINGS, *OF_THEORY, *OF_CHAINS, *declared(ObservableOptions))]

LATTICE = "4x4x4x4"
REDUCED_LATTICE = "4x4x4x1"
OVERRELAX = "0,1"
OBSERVABLE = "chi[F]"
DEFORMED_OBSERVABLE = "polyakov_abs2[1]"
IMAGE = "svg"
IMAGES = (IMAGE, "png")
