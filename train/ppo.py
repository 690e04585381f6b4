"""Train Stable-Baselines3's PPO, which needs the deep extra. --help lists its settings.

python train/ppo.py --env AoCI-Walk4-v0 --gamma 0.9
"""

from built_in import command

if __name__ == "__main__":
    command("ppo", deep=True)()
