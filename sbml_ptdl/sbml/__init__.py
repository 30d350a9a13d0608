"""Read, check, annotate and write SBML. The only place that imports libSBML."""
