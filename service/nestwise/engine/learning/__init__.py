"""Runs in the background: settling, statistics, publishing offers and upkeep."""
