"""Runs pipelines through the fornix command."""
