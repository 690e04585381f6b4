"""DQN and PPO, from Stable-Baselines3."""
