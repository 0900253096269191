"""How much time vehicles lose, beside the ideal and beside other methods."""
