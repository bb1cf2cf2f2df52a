"""What exists only for one mode: the tuned kernel, resonant invariants, Square Matrix."""
