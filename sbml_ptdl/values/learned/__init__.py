"""The learned value function: a small neural network that corrects the linear one."""
