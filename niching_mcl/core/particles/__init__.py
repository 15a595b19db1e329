"""Operations on populations of particles: resampling, niche counts, genetic operators and species."""
