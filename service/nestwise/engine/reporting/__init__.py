"""Runs while an admin waits, and only reads: stats, history and exports."""
