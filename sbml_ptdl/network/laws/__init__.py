"""What a kinetic law says as a propensity: mass action, pools, and the two directions of a net rate."""
