"""What a history comes to: its metrics, its money, its tables and its words."""
