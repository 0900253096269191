"""Whether vehicles touch, and whether they keep the bounds that safety rests on."""
