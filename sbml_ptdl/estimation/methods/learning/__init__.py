"""A long run trains a value function on its own paths, in generations, and changes to it where that pays."""
