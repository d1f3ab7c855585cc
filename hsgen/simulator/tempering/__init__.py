"""Samplers that cross barriers, by updating replicas of the lattice under weights other than the theory's."""
