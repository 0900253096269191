"""The methods that the paper compares with. They keep to their route and share a grid of cells at one junction."""
