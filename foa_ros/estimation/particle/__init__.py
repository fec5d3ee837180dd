"""The bootstrap particle filter of the paper's third experiment."""

from foa_ros.estimation.particle._filter import ParticleFilter as ParticleFilter
