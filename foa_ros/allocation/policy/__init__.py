"""What the allocator does around the solver: live links, sensor health, panning and turns."""
