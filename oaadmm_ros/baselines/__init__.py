"""The paper's algorithm by itself, and the two grid methods that the paper compares it with."""
