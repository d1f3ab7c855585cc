"""What `explore` takes for the options that it does not share with `run`, if they are left out."""

LATTICE = "4x4x4x4"
REDUCED_LATTICE = "4x4x4x1"
OVERRELAX = "0,1"
OBSERVABLE = "chi[F]"
DEFORMED_OBSERVABLE = "polyakov_abs2[1]"
IMAGE = "svg"
IMAGES = (IMAGE, "png")
