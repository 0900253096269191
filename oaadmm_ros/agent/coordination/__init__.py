"""Who passes first, and which paths to propose. A mistake here costs time."""
