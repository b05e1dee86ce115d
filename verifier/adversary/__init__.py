"""Lower bounds: instances on which a policy does badly."""
