# A Negotiation or a Brief with proof that it is fresh, and from a holder of the fleet's key. docs/security.md has the layout.
uint8[] data
