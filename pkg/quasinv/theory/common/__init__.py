"""What the theories of two and of four variables share."""
