"""Runs while an admin waits: changes to items, settings and rules."""
