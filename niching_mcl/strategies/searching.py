"""The name by which outside strategies know ParticleStrategy."""

from niching_mcl.strategies.particle_strategy import ParticleStrategy

Searching = ParticleStrategy
