"""Computing with sets: interval arithmetic, inclusion functions and contractors."""
