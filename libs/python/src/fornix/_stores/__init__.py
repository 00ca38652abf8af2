"""Reads feature stores. docs/storage.md describes their layout."""
