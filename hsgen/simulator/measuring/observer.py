"""Measures the observables that a theory and a request declare."""

from collections.abc import Mapping

from hsgen.generator.theory.theory import Theory
from hsgen.simulator.measuring.means import Means
from hsgen.simulator.measuring.operators import SliceOperators
from hsgen.simulator.measuring.static_loops import StaticLoopMeans
from hsgen.simulator.measuring.topology import Topology
from hsgen.simulator.observables.declared import loop_observables
from hsgen.simulator.observables.observable import Quantity
from hsgen.simulator.observables.request import Request
from hsgen.simulator.sampling.field import GaugeField


class Observer:
    def __init__(
        self, field: GaugeField, request: Request | None = None, slopes: Mapping[str, Theory] | None = None
    ) -> None:
        """`slopes` names other theories on this lattice, whose action per site is measured too."""
        request = request or Request()
        request.check(field.theory)
        self.field, self.request = field, request
        declared = loop_observables(field.theory, request, slopes)
        self.names = [observable.name for observable in declared]
        self._moduli = [x for x in declared if x.quantity is Quantity.MODULUS]
        self._means = Means(field, [x for x in declared if x.quantity is not Quantity.MODULUS])
        self.topology = Topology(field, request) if request.wants_topology else None
        channels = request.channels(field.theory)
        self.operators = SliceOperators(field, channels) if channels else None
        loops = request.static_loops(field.theory)
        self.static_loops = StaticLoopMeans(field, loops) if loops else None

    def measure_loops(self) -> dict[str, float]:
        values = self._means.measure()
        for modulus in self._moduli:
            values[modulus.name] = abs(complex(*map(values.pop, modulus.parts)))
        return values

    def measure(self) -> dict[str, float]:
        values = self.measure_loops()
        for smoothed in (self.topology, self.operators, self.static_loops):
            values |= smoothed.measure() if smoothed else {}
        return values
