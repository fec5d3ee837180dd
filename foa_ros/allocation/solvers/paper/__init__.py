"""The algorithms of Isler et al. (2005), as published."""
