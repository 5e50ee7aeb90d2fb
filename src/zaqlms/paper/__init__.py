"""What belongs to this paper alone: its claims, its studies, and the verdict on it."""
