"""Hosts what a module registers with the user's own junifer. `libs/extensions/src/junifer` is the other end.

Nothing here imports junifer before the user's module has.
"""
