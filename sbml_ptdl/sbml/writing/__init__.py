"""Write SBML: as a change to the file that was read, or anew."""
