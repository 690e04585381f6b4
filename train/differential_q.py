"""Train Differential Q-learning. --help lists its settings.

python train/differential_q.py --env AoCI-Sticky-v0 --eta 0.01
"""

from built_in import command

if __name__ == "__main__":
    command("differential-q")()
