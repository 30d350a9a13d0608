"""What the coupled method needs beside its pairs: a partition, and the mean of the limit."""
