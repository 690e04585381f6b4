"""The benchmark: its jobs, their result files, and the leaderboard."""
