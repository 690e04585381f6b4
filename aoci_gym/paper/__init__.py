"""The paper's figures remade, and its claims checked. Internal to `aoci paper`."""
