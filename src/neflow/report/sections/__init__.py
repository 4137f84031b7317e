"""The parts of a population's chapter. Each module draws and words one topic."""
