# PPO settings for RL Baselines3 Zoo. docs/agents.md has the command that trains with them.
AoCI-v0: &settings
  env_wrapper: aoci_gym.wrappers.ScaledFeatures
  callback:
    - aoci_gym.sb3.GapCallback:
        every: 10000
  normalize: "dict(norm_obs=True, norm_reward=True)"
  policy: MlpPolicy
  n_envs: 8
  n_timesteps: !!float 1e5
  n_steps: 250
  batch_size: 500
  n_epochs: 8
  gamma: 0.98
  gae_lambda: 0.8
  learning_rate: lin_3e-3
  ent_coef: 0.01

AoCI-Lossy-v0: *settings
AoCI-Reliable-v0: *settings
AoCI-Walk4-v0: *settings
AoCI-Walk6-v0: *settings
AoCI-Drift-v0: *settings
AoCI-Sticky-v0: *settings
AoCI-Costly-v0: *settings
AoCI-Frugal-v0: *settings
AoCI-Faint-v0: *settings
AoCI-Sluggish-v0: *settings
AoCI-Content-v0: *settings
AoCI-Bursty-v0: *settings
AoCI-Battery-v0: *settings
AoCI-Deadline-v0: *settings
AoCI-Field-v0: *settings
