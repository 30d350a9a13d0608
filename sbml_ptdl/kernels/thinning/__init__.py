"""The PDMP at a looser tolerance, where its jumps are found by thinning."""
