"""A project's folder and settings, and the stages of a run as plain functions."""
