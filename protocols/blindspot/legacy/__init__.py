"""The files of the original tool of Ling et al. (2021), by section 5.1 of its manual."""
