"""Train the model-based learner on a model of your own, and see what learning cost it."""

import aoci_gym

model = aoci_gym.Model(source="walk:5,0.3", p_success=0.7, update_cost=20)
run = aoci_gym.agents.train("model-based", model, steps=20_000, seed=0)

print(f"regret {run.regret:,.0f}, optimal actions {run.optimal_share:.0%}, gap {run.gap:.2%}")
