import os
import tempfile
from pathlib import Path

from hypothesis import settings

# One cache for all workers and subprocesses, so that each kernel compiles once, and not the user's own.
os.environ.setdefault("HSGEN_CACHE", str(Path(tempfile.gettempdir()) / f"hsgen-tests-{os.getuid()}"))
# Idle BLAS threads spin, and slow the other workers down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
