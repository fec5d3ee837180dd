"""The default filter: extended Kalman filters, one for each hypothesis of where the target is."""
