"""Solution methods, sample average approximation, analyses and studies."""
