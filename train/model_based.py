"""Train the model-based learner. --help lists its settings.

python train/model_based.py --env AoCI-Costly-v0 --steps 5000
"""

from built_in import command

if __name__ == "__main__":
    command("model-based")()
