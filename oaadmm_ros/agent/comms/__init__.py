"""Who is around, what they have said, and what this vehicle says."""
