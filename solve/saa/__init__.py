"""Sample average approximation: solving many samples, and the interval that they give."""
