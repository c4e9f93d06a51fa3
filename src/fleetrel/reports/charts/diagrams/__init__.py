"""Reliability block diagrams: how blocks are laid out, and the figure that shows them."""
