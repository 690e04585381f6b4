"""The deep learners: DQN and PPO from Stable-Baselines3, and RVI-DQN in plain torch."""
