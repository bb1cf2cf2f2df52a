"""What follows from two invariants in four variables: level tori, their tunes, and trust."""
