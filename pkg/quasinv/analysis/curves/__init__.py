"""What follows from an invariant of the plane: level curves, their tunes, and the separatrix."""
