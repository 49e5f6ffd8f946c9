"""The sphere decoder: a depth-first tree search that evaluates one branch a clock."""
