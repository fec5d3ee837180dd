"""What the nodes share: their base classes, their process's ports and clock, and conversions."""
