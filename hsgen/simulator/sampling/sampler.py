"""What a run asks of a sampler, be it one chain or a ladder of replicas."""

from collections.abc import Callable
from typing import Any, Protocol

from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.site_array import SiteArray


class Sampler(Protocol):
    """A new one gets its first field, by `start` or from outside, and then `prepare`.

    A stored one gets its field, then `restore`, and then the contents of its `arrays`.
    Every method is collective.
    """

    @property
    def field(self) -> GaugeField:
        """Always the same object. Whenever it is asked for, it holds the newest field of the theory."""

    @property
    def plan(self) -> Plan:
        """The one in force, with its tuned values."""

    def compile(self) -> None: ...

    def start(self, kind: str) -> None:
        """Sets the field to a start that has a name, such as cold or hot."""

    def prepare(self, thermalise: int) -> None:
        """Gets ready for so many updates of tuning."""

    def update(self, tune: bool = False) -> None:
        """Tuning breaks detailed balance, so it is for thermalisation only."""

    def working_columns(self, measure: Callable[[], dict[str, float]]) -> dict[str, float]:
        """What the sampler adds to each measurement. `measure` gives the loops' means on `field`."""

    def state(self) -> dict[str, Any]:
        """JSON that, with the field and the arrays, determines all that follows."""

    def restore(self, state: dict[str, Any]) -> None: ...

    def arrays(self) -> dict[str, SiteArray]:
        """What a checkpoint holds beside the field's links."""
