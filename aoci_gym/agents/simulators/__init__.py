"""The simulators that learners step. Each counts its steps, so that regret can be measured."""
