"""Finding bottles, a mouth and obstacles in RGB-D images."""
