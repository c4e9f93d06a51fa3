"""Stochastic Petri nets: read, explored, and solved exactly or by simulation."""
