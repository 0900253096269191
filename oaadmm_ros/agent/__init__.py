"""One vehicle's mind. It does no I/O and reads no clock."""
