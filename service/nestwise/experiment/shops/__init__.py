"""What `ucb` earns in simulated shops."""
