"""Pictures of sites and runs. They need no display, and leave Matplotlib's global state alone."""
