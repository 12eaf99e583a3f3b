"""What to order today under a plan, and what lies ahead."""
