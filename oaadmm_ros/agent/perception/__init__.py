"""Bodies that are seen but not heard."""
