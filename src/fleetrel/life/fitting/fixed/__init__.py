"""Fits in which the user has fixed some of a law's parameters, or all of them."""
