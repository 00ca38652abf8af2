"""Runs a user's module for the fornix command. Private: it always comes with the command that talks to it."""
