"""The linear relaxation and the integer program, which `search` and `exact` share."""
