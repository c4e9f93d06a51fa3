"""Careful use of the disk: finding input files, waiting for them to be complete, and writing atomically."""
