"""What the user asks for: representations, actions, lattices and samplers."""
