"""`search`: close to the least error for any layout and cost, in real time."""
