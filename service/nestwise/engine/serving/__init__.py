"""Runs while a visitor waits: issuing visits, recording orders, and the published ranking."""
