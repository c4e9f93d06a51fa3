"""The steps of a run, in order: ingest, fit, systems, conclude, publish."""
