"""Derives, proves, generates and runs heatbath algorithms for non-linear lattice gauge actions.

Each name is imported when it is first used, so importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hsgen.errors import HsgenError, InputError, ProofError

__version__ = "0.3.0"

_MODULES = {
    "derive": "api.derive",
    "verify": "api.verify",
    "explore": "api.explore",
    "run": "api.run",
    "resume": "api.run",
    "Chain": "api.chain",
    "load": "api.load",
    "RunResult": "workflow.results.run",
    "scan": "api.scan",
    "resume_scan": "api.scan",
    "ScanResult": "workflow.results.scan",
    "reweight": "api.reweight",
    "Reweighting": "workflow.results.reweighting",
    "extrapolate": "api.extrapolate",
    "Extrapolation": "workflow.results.extrapolation",
    "measure": "api.measure",
    "read_configuration": "api.measure",
    "flow": "api.flow",
    "Measurement": "workflow.results.measurement",
    "Ensemble": "workflow.results.measurement",
    "report": "api.report",
    "export": "api.export",
    "cache_contents": "api.cache",
    "clear_cache": "api.cache",
    "estimate": "analysis.gamma",
    "Estimate": "analysis.gamma",
}
__all__ = [
    "Chain", "Ensemble", "Estimate", "Extrapolation", "HsgenError", "InputError", "Measurement", "ProofError",
    "Reweighting", "RunResult", "ScanResult", "cache_contents", "clear_cache", "derive", "estimate",
    "explore", "export", "extrapolate", "flow", "load", "measure", "read_configuration", "report",
    "resume", "resume_scan", "reweight", "run", "scan", "verify",
]  # fmt: skip

if TYPE_CHECKING:
    from hsgen.analysis.gamma import Estimate, estimate
    from hsgen.api.cache import cache_contents, clear_cache
    from hsgen.api.chain import Chain
    from hsgen.api.derive import derive
    from hsgen.api.explore import explore
    from hsgen.api.export import export
    from hsgen.api.extrapolate import extrapolate
    from hsgen.api.flow import flow
    from hsgen.api.load import load
    from hsgen.api.measure import measure, read_configuration
    from hsgen.api.report import report
    from hsgen.api.reweight import reweight
    from hsgen.api.run import resume, run
    from hsgen.api.scan import resume_scan, scan
    from hsgen.api.verify import verify
    from hsgen.workflow.results.extrapolation import Extrapolation
    from hsgen.workflow.results.measurement import Ensemble, Measurement
    from hsgen.workflow.results.reweighting import Reweighting
    from hsgen.workflow.results.run import RunResult
    from hsgen.workflow.results.scan import ScanResult
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'hsgen' has no attribute {name!r}")
        return getattr(import_module(f"hsgen.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
