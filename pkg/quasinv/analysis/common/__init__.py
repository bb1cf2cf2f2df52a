"""What the analyses of two and of four variables share."""
