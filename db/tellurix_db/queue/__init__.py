"""The run queue: claims, scheduling, estimates and limits."""
