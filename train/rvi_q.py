"""Train RVI Q-learning. --help lists its settings.

python train/rvi_q.py --env AoCI-Lossy-v0 --alpha 0.05
"""

from built_in import command

if __name__ == "__main__":
    command("rvi-q")()
